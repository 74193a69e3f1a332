from collections import Counter
from typing import Any

from django import forms
from django.contrib.auth.decorators import login_required, permission_required
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render

from gmdb.catalog.models import Quality, Recording, Segment
from gmdb.ingest.forms import ReadOptionsForm
from gmdb.ingest.models import Upload
from gmdb.ingest.uploads import accept_upload
from gmdb.runs.models import Run
from gmdb.web.tables import RecordingTable, RunTable
from gmdb.web.views.lists import paged
from gmdb.web.views.runs import job_status

_MOST_LISTED = 100


def _for_curators(view: Any) -> Any:
    return login_required(permission_required("ingest.add_upload", raise_exception=True)(view))


class _UploadForm(ReadOptionsForm):
    def clean(self) -> Any:
        if not self.files.getlist("files"):
            raise forms.ValidationError("Choose at least one file.")
        return super().clean()


@_for_curators
def upload(request: HttpRequest) -> HttpResponse:
    form = _UploadForm(request.POST, request.FILES) if request.method == "POST" else _UploadForm()
    if form.is_valid():
        return redirect(accept_upload(request.FILES.getlist("files"), form.options(), request.user))
    waiting = Recording.objects.filter(quality=Quality.WAITING).select_related(
        "event", "station__network"
    )
    context = {
        "form": form,
        "uploads": Upload.objects.select_related("created_by").defer("report")[:10],
        "waiting_segments": Segment.objects.exclude(waiting_for="").select_related("waveform")[
            :_MOST_LISTED
        ],
        "waiting_recordings": waiting[:_MOST_LISTED],
    }
    return render(request, "upload.html", context)


def _runs(found: Upload) -> QuerySet[Run]:
    own = found.runs.values("pk")
    return RunTable.rows_of(Run.objects.filter(Q(pk__in=own) | Q(triggered_by__in=own)))


def _current_job(found: Upload) -> Any:
    """The upload, or the first of its runs, that has yet to finish; else None."""
    jobs = [found, *_runs(found).order_by("pk")]
    return next((job for job in jobs if not job.is_finished), None)


@_for_curators
def report(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Upload, pk=pk)
    ids = {recording for entry in found.report for recording in entry["recordings"]}
    ids |= {
        recording
        for run in found.runs.only("selection")
        for recording in run.selection.get("recording", [])
    }
    context = {
        "upload": found,
        "job": _current_job(found),
        "counts": dict(Counter(entry["status"] for entry in found.report)),
        "files": sorted(
            found.report,
            key=lambda entry: ("refused", "waiting", "stored", "unchanged").index(entry["status"]),
        ),
        "recordings": paged(request, RecordingTable, Recording.objects.filter(pk__in=ids)),
        "runs": _runs(found),
    }
    return render(request, "upload_report.html", context)


@_for_curators
def status(request: HttpRequest, pk: int) -> JsonResponse:
    found = get_object_or_404(Upload.objects.defer("report"), pk=pk)
    return job_status(_current_job(found) or found)
