"""What the three services share: parameters, errors, empty replies and their WADL."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.urls import path
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods, require_safe
from lxml import etree
from lxml.builder import ElementMaker

from gmdb.catalog import places

Query = dict[str, Any]
Reply = tuple[str, Iterable[bytes]] | None  # its content type and content; None for no data
CODES = ("network", "station", "location", "channel")
TEXT = "text/plain; charset=utf-8"
_MOST_LINES = 5000
_TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{1,9})?)?Z?", re.ASCII)
_WADL = ElementMaker(
    namespace="http://wadl.dev.java.net/2009/02",
    nsmap={None: "http://wadl.dev.java.net/2009/02", "xs": "http://www.w3.org/2001/XMLSchema"},
)


class RequestError(Exception):
    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Parameter:
    """``kind`` is its XML Schema type."""

    name: str
    kind: str = "string"
    alias: str = ""
    default: Any = None
    options: tuple[str, ...] = ()
    bounds: tuple[float, float] = (-math.inf, math.inf)

    def parse(self, text: str) -> Any:
        try:
            if "\0" in text or (self.options and text.lower() not in self.options):
                raise ValueError
            if self.kind == "dateTime":
                return parse_time(text)
            if self.kind == "boolean":
                return bool(("false", "true").index(text.lower()))
            if self.kind == "string":
                return text.lower() if self.options else text
            number = int(text) if self.kind == "int" else float(text)
            if not self.bounds[0] <= number <= self.bounds[1] or not math.isfinite(number):
                raise ValueError
        except (ValueError, OverflowError) as error:
            allowed = ", ".join(self.options) or f"a valid {self.kind}"
            allowed += " from {:g} to {:g}".format(*self.bounds) * math.isfinite(self.bounds[1])
            raise RequestError(f"{self.name} is '{text}', but must be {allowed}.") from error
        return number


def parse_time(text: str) -> datetime:
    if not _TIME.fullmatch(text):
        raise ValueError(text)
    return datetime.fromisoformat(text.rstrip("Z")).replace(tzinfo=UTC)


TIMES = (Parameter("starttime", "dateTime", "start"), Parameter("endtime", "dateTime", "end"))
CODE_PARAMETERS = tuple(Parameter(name, alias=name[:3], default="*") for name in CODES)
PLACES = (
    *(
        Parameter(f"{side}latitude", "double", f"{side}lat", bounds=(-90, 90))
        for side in ("min", "max")
    ),
    *(
        Parameter(f"{side}longitude", "double", f"{side}lon", bounds=(-180, 180))
        for side in ("min", "max")
    ),
    Parameter("latitude", "double", "lat", 0.0, bounds=(-90, 90)),
    Parameter("longitude", "double", "lon", 0.0, bounds=(-180, 180)),
    Parameter("minradius", "double", default=0.0, bounds=(0, 180)),
    Parameter("maxradius", "double", default=180.0, bounds=(0, 180)),
)
_NO_DATA = Parameter("nodata", "int", default=204, options=("204", "404"))


def in_place(rows: QuerySet, query: Query) -> QuerySet:
    rows = places.in_box(rows, *(query[parameter.name] for parameter in PLACES[:4]))
    ring = [query[parameter.name] for parameter in PLACES[4:]]
    return rows if ring[2:] == [0, 180] else places.in_ring(rows, *ring)


def pattern(text: str) -> str:
    """A regular expression, for Python and both databases, of a list of codes with wildcards."""
    codes = (
        re.sub(r"\*+", "*", "" if code.strip() == "--" else code.strip())
        for code in text.split(",")
    )
    if any(code.count("*") > 4 for code in text.split(",")):
        raise RequestError(f"'{text}' has too many wildcards.")
    return (
        "^("
        + "|".join(re.escape(code).replace(r"\*", ".*").replace(r"\?", ".") for code in codes)
        + ")$"
    )


def matching(rows: QuerySet, **patterns: str) -> QuerySet:
    for column, text in patterns.items():
        if not re.search(r"[*?]|--", text):
            rows = rows.filter(**{f"{column}__in": [code.strip() for code in text.split(",")]})
        elif text != "*":
            rows = rows.filter(**{f"{column}__regex": pattern(text)})
    return rows


def unless_empty(items: Iterator[Any]) -> Iterator[Any] | None:
    first = next(items, None)
    return None if first is None else chain([first], items)


def text_lines(header: str, rows: Iterable[Iterable[Any]]) -> Iterator[bytes]:
    def cell(value: Any) -> str:
        if isinstance(value, datetime):
            return value.replace(tzinfo=None).isoformat()
        return "" if value is None else " ".join(str(value).replace("|", "/").split())

    yield f"#{header}\n".encode()
    yield from (("|".join(map(cell, row)) + "\n").encode() for row in rows)


@dataclass(frozen=True)
class Service:
    """``answer`` gets the query and, where it takes POST, the lines of codes and times."""

    name: str
    version: str
    parameters: tuple[Parameter, ...]
    answer: Callable[[Query, list[Query]], Reply]
    takes_post: bool = True
    lists: dict[str, Callable[[HttpRequest], bytes]] = field(default_factory=dict)

    def urls(self) -> list[Any]:
        def fixed(content: Callable[[HttpRequest], Any], content_type: str) -> Any:
            return require_safe(lambda request: HttpResponse(content(request), content_type))

        methods = ["GET", "HEAD"] + ["POST"] * self.takes_post
        views = {
            "": fixed(lambda request: self._usage(), TEXT),
            "query": csrf_exempt(
                require_http_methods(methods)(lambda request: self._query(request))
            ),
            "version": fixed(lambda request: self.version, TEXT),
            "application.wadl": fixed(self._wadl, "application/xml"),
            **{name: fixed(make, "application/xml") for name, make in self.lists.items()},
        }
        return [
            path(f"fdsnws/{self.name}/1/{name}", view, name=f"fdsn-{self.name}-{name}".rstrip("-"))
            for name, view in views.items()
        ]

    def _usage(self) -> str:
        names = ", ".join(parameter.name for parameter in (*self.parameters, _NO_DATA))
        return f"FDSN {self.name} web service {self.version} of GMDB.\n\nquery takes: {names}.\n"

    def _query(self, request: HttpRequest) -> HttpResponseBase:
        try:
            pairs, lines = (
                self._posted(request)
                if request.method == "POST"
                else ([(k, v) for k, found in request.GET.lists() for v in found], [])
            )
            query = self._parse(pairs)
            lines = lines or [query]
            if any(
                line["starttime"] and line["endtime"] and line["starttime"] > line["endtime"]
                for line in lines
            ):
                raise RequestError("starttime is after endtime.")
            reply = self.answer(query, lines)
            if reply is None and query["nodata"] == 404:
                raise RequestError("No data matches the request.", 404)
        except RequestError as error:
            return self._error(request, error)
        return (
            HttpResponse(status=204) if reply is None else StreamingHttpResponse(reply[1], reply[0])
        )

    def _parse(self, pairs: list[tuple[str, str]]) -> Query:
        known = {
            name: p for p in (*self.parameters, _NO_DATA) for name in (p.name, p.alias) if name
        }
        given: Query = {}
        for name, text in pairs:
            if name not in known:
                raise RequestError(f"There is no parameter '{name}'.")
            if known[name].name in given:
                raise RequestError(f"{known[name].name} is given twice.")
            given[known[name].name] = known[name].parse(text)
        return {parameter.name: parameter.default for parameter in known.values()} | given

    def _posted(self, request: HttpRequest) -> tuple[list[tuple[str, str]], list[Query]]:
        pairs, lines = [], []
        for line in filter(
            None, map(str.strip, request.body.decode(errors="replace").splitlines())
        ):
            name, equals, text = map(str.strip, line.partition("="))
            if equals:
                pairs.append((name, text))
                continue
            if len(words := line.split()) != 6:
                raise RequestError(f"'{line}' is not: network station location channel start end.")
            lines.append(
                {
                    p.name: None if p in TIMES and word == "*" else p.parse(word)
                    for p, word in zip(CODE_PARAMETERS + TIMES, words, strict=True)
                }
            )
        if not 0 < len(lines) <= _MOST_LINES:
            raise RequestError(
                f"Give from 1 to {_MOST_LINES} lines of channels.", 413 if lines else 400
            )
        return pairs, lines

    def _error(self, request: HttpRequest, error: RequestError) -> HttpResponse:
        response = HttpResponse(content_type=TEXT, status=error.status)
        response.write(
            f"Error {error.status}: {response.reason_phrase}\n\n{error}\n\n"
            f"Usage details are available from {request.build_absolute_uri('./')}\n\n"
            f"Request:\n{request.build_absolute_uri()}\n\n"
            f"Request Submitted:\n{timezone.now():%Y-%m-%dT%H:%M:%S}\n\nService "
            f"version:\n{self.version}\n"
        )
        return response

    def _wadl(self, request: HttpRequest) -> bytes:
        def described(parameter: Parameter) -> Any:
            default = (
                {} if parameter.default is None else {"default": str(parameter.default).lower()}
            )
            options = (_WADL.option(value=option) for option in parameter.options)
            return _WADL.param(
                *options, name=parameter.name, style="query", type=f"xs:{parameter.kind}", **default
            )

        query = _WADL.resource(
            _WADL.method(
                _WADL.request(*map(described, (*self.parameters, _NO_DATA))), name="GET", id="query"
            ),
            *[_WADL.method(name="POST", id="postQuery")] * self.takes_post,
            path="query",
        )
        others = (
            _WADL.resource(_WADL.method(name="GET"), path=name)
            for name in ("version", "application.wadl", *self.lists)
        )
        root = _WADL.application(
            _WADL.resources(query, *others, base=request.build_absolute_uri("./"))
        )
        return etree.tostring(root, xml_declaration=True, encoding="utf-8", pretty_print=True)
