"""What the list pages and their downloads share."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import BadRequest
from django.db.models import QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from django.utils.http import content_disposition_header
from django_filters.views import FilterView
from django_tables2 import RequestConfig, SingleTableMixin, Table

from gmdb.catalog.filters import describe_errors

ROWS_A_PAGE = 50


class FilteredList(SingleTableMixin, FilterView):
    template_name = "list.html"
    table_pagination = {"per_page": ROWS_A_PAGE}

    def get_table_data(self) -> QuerySet:
        return self.table_class.rows_of(self.object_list)


def paged(request: HttpRequest, table_class: Any, rows: QuerySet, **options: Any) -> Table:
    table = table_class(table_class.rows_of(rows), **options)
    return RequestConfig(request, {"per_page": ROWS_A_PAGE}).configure(table)


def filtered(request: HttpRequest, filter_class: Any, rows: QuerySet) -> QuerySet:
    chosen = filter_class(request.GET, rows)
    if not chosen.is_valid():
        raise BadRequest(describe_errors(chosen.form))
    return chosen.qs


def csv_download(lines: Iterator[str], file_name: str) -> StreamingHttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, file_name)}
    return StreamingHttpResponse(lines, content_type="text/csv; charset=utf-8", headers=headers)
