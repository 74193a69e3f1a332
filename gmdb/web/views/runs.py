from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.http import (
    FileResponse,
    Http404,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    JsonResponse,
)
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_POST

from gmdb.catalog.filters import RecordingFilter
from gmdb.catalog.models import Recording
from gmdb.runs import documents, drawing, jobs, staleness
from gmdb.runs.filters import RunFilter
from gmdb.runs.launching import create_run
from gmdb.runs.models import Job, Run
from gmdb.runs.parameters import parameter_form
from gmdb.runs.registry import LaunchError, all_analyses, get_analysis
from gmdb.runs.results import readable
from gmdb.web.maps import map_data, result_layers
from gmdb.web.tables import RunTable
from gmdb.web.views.lists import FilteredList, csv_download

_MOST_ROWS = 2000
_DECIMALS = {
    **dict.fromkeys(("_log", "_ln", "_ae", "_te", "_de", "_av", "_tv", "_dv"), 2),
    **dict.fromkeys(
        ("vp_vs", "vp_vs_low", "vp_vs_high", "delay_s", "_low_s", "_high_s", "_index", "stability"),
        2,
    ),
    "_percent": 0,
    "mw": 2,
    "magnitude": 1,
    "score": 1,
    "_per_km": 5,
    "_km": 1,
    "_deg": 0,
}  # by the end of a column's key


class RunList(FilteredList):
    queryset = Run.objects.all()
    table_class, filterset_class = RunTable, RunFilter
    extra_context = {"title": "Runs"}


def analyses(request: HttpRequest) -> HttpResponse:
    return render(request, "analyses.html", {"analyses": all_analyses()})


def _refusal(request: HttpRequest, back_to: str) -> HttpResponse | None:
    if not request.user.is_authenticated:
        return redirect_to_login(back_to)
    if not request.user.has_perm("runs.add_run"):
        raise PermissionDenied
    return None


def launch(request: HttpRequest, name: str) -> HttpResponse:
    try:
        analysis = get_analysis(name)
    except LaunchError as error:
        raise Http404(str(error)) from error
    posted = request.POST if request.method == "POST" else None
    like = (
        Run.objects.filter(pk=request.GET["like"], analysis=name).first()
        if request.GET.get("like", "").isdecimal()
        else None
    )
    selection = RecordingFilter(
        posted or (like.selection if like else request.GET), Recording.objects.none()
    ).form
    parameters = parameter_form(analysis, posted, like.parameters if like else None)
    problem = ""
    if posted is not None:
        if refusal := _refusal(request, request.get_full_path()):
            return refusal
        if selection.is_valid() and parameters.is_valid():
            try:
                new = create_run(name, posted, parameters.cleaned_data, user=request.user)
            except LaunchError as error:
                problem = str(error)
            else:
                jobs.enqueue(new)
                return redirect(new)
        problem = problem or "Some values need correcting; see below."
    context = {
        "analysis": analysis,
        "selection": selection,
        "parameters": parameters,
        "problem": problem,
    }
    return render(request, "launch.html", context)


def run(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Run.objects.select_related("created_by"), pk=pk)
    analysis = get_analysis(found.analysis)
    inputs = found.inputs.defer("fingerprint")
    galleries = defaultdict(list)
    for entry in found.figures:
        galleries[entry["gallery"]].append(entry)
    context = {
        "run": found,
        "figures": galleries.pop("", []),
        "galleries": _around_tables(galleries),
        "map": map_data([], [], layers=result_layers(found.layers, is_shown=True)),
        "analysis": analysis,
        "facts": [fact for fact in found.summary if fact["label"]],
        "stale": staleness.reasons(staleness.changes_since(found)),
        "command": found.command(analysis.departures(found.parameters)),
        "parameters": (analysis.defaults() | found.parameters).items(),
        "tables": [_table_for_page(table) for table in found.tables],
        "used": inputs.filter(left_out="")[:_MOST_ROWS],
        "used_count": inputs.filter(left_out="").count(),
        "left_out": inputs.exclude(left_out="")[:_MOST_ROWS],
        "left_out_count": inputs.exclude(left_out="").count(),
        "earlier": found.supersedes.only("pk", "superseded_by"),
    }
    return render(request, "run.html", context)


def _around_tables(galleries: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """A few small figures come before the tables; many would push them out of sight."""
    small = [entry for entry in galleries.items() if len(entry[1]) <= 6]
    before = small if len(small) <= 3 else []
    return {
        "before": before,
        "after": [entry for entry in galleries.items() if entry not in before],
    }


def _table_for_page(table: dict[str, Any]) -> dict[str, Any]:
    """A ``recording`` column is not shown: it makes the row's ``station`` a link."""
    rows = table["rows"][:_MOST_ROWS]
    columns = [
        {
            "key": key,
            "heading": heading,
            "numeric": any(isinstance(row.get(key), int | float) for row in rows),
        }
        for key, heading in table["columns"]
        if key != "recording" and heading and any(row.get(key) not in (None, "") for row in rows)
    ]

    def cell(row: dict[str, Any], column: dict[str, Any]) -> dict[str, Any]:
        linked = column["key"] == "station" and row.get("recording")
        url = reverse("recording", args=[row["recording"]]) if linked else ""
        value = row.get(column["key"])
        decimals = next((n for unit, n in _DECIMALS.items() if column["key"].endswith(unit)), None)
        is_free = decimals is None or value is None or not table.get("quantities", True)
        text = readable(value) if is_free else f"{value:z.{decimals}f}"
        return {"value": value, "text": text, "numeric": column["numeric"], "url": url}

    shown = [[cell(row, column) for column in columns] for row in rows]
    return table | {"columns": columns, "rows": shown, "more": len(table["rows"]) - len(rows)}


def job_status(job: Job) -> JsonResponse:
    return JsonResponse(
        {
            "state": job.state,
            "finished": job.is_finished,
            "progress": job.progress,
            "message": job.progress_message,
        }
    )


def status(request: HttpRequest, pk: int) -> HttpResponse:
    return job_status(get_object_or_404(RunTable.rows_of(Run.objects.all()), pk=pk))


@require_POST
def refresh(request: HttpRequest, pk: int) -> HttpResponse:
    stale = get_object_or_404(Run, pk=pk)
    if refusal := _refusal(request, stale.get_absolute_url()):
        return refusal
    changes = staleness.changes_since(stale)
    if not changes:
        return redirect(stale)
    # What it reads must be brought up to date first.
    if source := Run.objects.filter(pk__in={change.through_run_id for change in changes}).first():
        messages.info(
            request,
            f"{stale} reads {source}, which is recomputed first. Then recompute {stale} again.",
        )
        stale, changes = source, staleness.changes_since(source)
    try:
        new = staleness.create_refresh(stale, changes, request.user)
    except LaunchError as error:
        messages.error(request, str(error))
        return redirect(stale)
    jobs.enqueue(new)
    return redirect(new)


def run_json(request: HttpRequest, pk: int) -> HttpResponse:
    document = documents.run_document(get_object_or_404(Run, pk=pk))
    headers = {"Content-Disposition": content_disposition_header(True, f"run-{pk}.json")}
    return HttpResponse(
        documents.as_json(document), content_type="application/json", headers=headers
    )


def _named(items: list[dict[str, Any]], name: str) -> dict[str, Any]:
    for item in items:
        if item["name"] == name:
            return item
    raise Http404(f"This run has nothing called {name}.")


def table(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    found = _named(get_object_or_404(Run, pk=pk).tables, name)
    return csv_download(documents.table_csv(found), f"run-{pk}-{name}.csv")


def attachment(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    found = _named(get_object_or_404(Run, pk=pk).attachments, name)
    return FileResponse(default_storage.open(found["file"]), as_attachment=True, filename=name)


def figure(request: HttpRequest, pk: int, name: str, file_format: str) -> HttpResponse:
    found = _named(get_object_or_404(Run, pk=pk).figures, name)
    if file_format not in drawing.CONTENT_TYPES:
        raise Http404(f"Figures come as {', '.join(drawing.CONTENT_TYPES)}.")
    headers = {
        "Content-Disposition": content_disposition_header(True, f"run-{pk}-{name}.{file_format}")
    }
    return HttpResponse(
        drawing.draw(found, file_format),
        content_type=drawing.CONTENT_TYPES[file_format],
        headers=headers,
    )
