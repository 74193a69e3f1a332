"""Carries out a run, and stores what it read beside what it found."""

from dataclasses import replace
from functools import cache, partial
from importlib import metadata

from django.db import transaction

from analysis.errors import AnalysisError
from gmdb.runs.jobs import Attempt
from gmdb.runs.launching import create_runs_after_run
from gmdb.runs.models import Run, RunInput, State
from gmdb.runs.parts import compute_parts
from gmdb.runs.registry import Context, get_analysis
from gmdb.runs.results import Result, plain

_STORED = ("summary", "notes", "tables", "figures", "product", "layers", "attachments")


def execute(run: Run, attempt: Attempt) -> None:
    analysis = get_analysis(run.analysis)
    parameters = analysis.build_parameters(run.parameters)
    attempt.report(0, "Reading the catalog")
    inputs, fingerprints = [], []
    try:
        inputs = analysis.gather(run.selection, parameters)
        # Taken now, because the computation may go on to leave more inputs out.
        fingerprints = [item.fingerprint() for item in inputs]
        context = Context(run.pk, run.selection, parameters, run.seed, attempt.report)
        if analysis.parts:
            context = replace(context, parts=partial(compute_parts, analysis.parts, context))
        result = analysis.compute(context, inputs)
    except AnalysisError as error:
        result = Result("", failure=str(error))

    with transaction.atomic():
        if not attempt.finish(
            result.failure,
            version=analysis.version,
            software=_software(),
            log="\n".join(attempt.lines),
            headline=result.headline,
            **{name: plain(getattr(result, name)) for name in _STORED},
        ):
            return
        RunInput.objects.bulk_create(
            (
                RunInput(
                    run=run,
                    key=item.key,
                    label=item.label,
                    event=item.event,
                    recording=item.recording,
                    depends_on_id=item.depends_on_run_id,
                    fingerprint=fingerprint,
                    left_out=item.left_out,
                )
                for item, fingerprint in zip(inputs, fingerprints, strict=True)
            ),
            batch_size=500,
        )
        if analysis.owned_recordings is None:
            finished = Run.objects.filter(state__in=[State.SUCCEEDED, State.FAILED])
            earlier = finished.filter(signature=run.signature, superseded_by=None, pk__lt=run.pk)
            earlier.update(superseded_by=run)
            if analysis.replaces and not result.failure:
                replaced = finished.filter(pk__in=analysis.replaces(run), superseded_by=None)
                replaced.filter(pk__lt=run.pk).update(superseded_by=run)
        create_runs_after_run(run)


@cache
def _software() -> dict[str, str]:
    names = ("gmdb", "numpy", "scipy", "numba", "obspy")
    return {
        found.name.lower(): found.version
        for name in names
        for found in metadata.distributions(name=name)
    }
