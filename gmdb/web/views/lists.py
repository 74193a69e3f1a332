"""What the list pages share."""

from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Page, Paginator
from django.db.models import OrderBy, QuerySet
from django.http import HttpRequest
from django_tables2 import RequestConfig, Table
from django_tables2.rows import BoundRows

ROWS_A_PAGE = 50
MOST_COUNTED = 10_000
_LAST_PAGE = 2000


class _CappedPaginator(Paginator):
    """Counts only so far ahead, since counting a million rows takes longer than showing fifty."""

    def __init__(self, rows: Any, per_page: int, cap: int) -> None:
        super().__init__(rows, per_page)
        self.cap, self._selected, self._table = cap, rows.data.data, rows.table

    @cached_property
    def count(self) -> int:
        return self._selected.order_by().values("pk")[: self.cap + 1].count()

    def page(self, number: Any) -> Page:
        number, rows = self.validate_number(number), self._selected
        ids = _ids_in_order(rows, (number - 1) * self.per_page, self.per_page)
        shown = BoundRows(list(rows.filter(pk__in=ids)), self._table)
        return Page(shown, number, self)

    @property
    def count_text(self) -> str:
        return f"over {self.cap:,}" if self.count > self.cap else f"{self.count:,}"


def _ids_in_order(rows: QuerySet, start: int, count: int) -> list[int]:
    """Rows with an unknown value are fetched apart, so that an index can order the others."""
    first, *rest = rows.query.order_by or ["pk"]
    ids = rows.values_list("pk", flat=True)
    if not isinstance(first, OrderBy):
        return list(ids[start : start + count])
    name = first.expression.name  # type: ignore[union-attr]
    known = ids.filter(**{f"{name}__isnull": False})
    found = list(known.order_by("-" * first.descending + name, *rest)[start : start + count])
    if len(found) < count:
        skipped = 0 if found or not start else max(start - known.count(), 0)
        unknown = ids.filter(**{f"{name}__isnull": True}).order_by(*rest)
        found += unknown[skipped : skipped + count - len(found)]
    return found


def paged(request: HttpRequest, table_class: Any, rows: QuerySet, **options: Any) -> Table:
    table, asked = table_class(table_class.rows_of(rows), **options), request.GET.get("page", "")
    RequestConfig(request, paginate=False).configure(table)
    number = min(int(asked[:9]), _LAST_PAGE) if asked.isdecimal() else 1
    table.paginator = _CappedPaginator(
        table.rows, ROWS_A_PAGE, max(MOST_COUNTED, (number + 1) * ROWS_A_PAGE)
    )
    table.page = table.paginator.get_page(max(number, 1))
    return table


def list_context(
    request: HttpRequest, filter_class: Any, table_class: Any, rows: QuerySet
) -> dict[str, Any]:
    """``query`` holds the filters that are set, and nothing else."""
    search = filter_class(request.GET, rows)
    selected = search.qs if search.is_valid() else rows.none()
    return {
        "search": search,
        "selected": selected,
        "table": paged(request, table_class, selected),
        "query": search_query(request, filter_class),
    }


def search_query(request: HttpRequest, filter_class: Any) -> str:
    return urlencode(
        [
            (name, text)
            for name in filter_class.base_filters
            for text in request.GET.getlist(name)
            if text
        ]
    )
