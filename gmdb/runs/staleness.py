"""Whether a run's result still follows from the catalog, and if not, why."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from analysis.errors import AnalysisError
from gmdb.runs.launching import create_run
from gmdb.runs.models import Run, State
from gmdb.runs.registry import get_analysis, recording_key


@dataclass(frozen=True)
class Change:
    reason: str
    recording_id: int | None = None
    through_run_id: int | None = None  # a run that was read, and is itself out of date


def changes_since(run: Run, recording_ids: Collection[int] | None = None) -> list[Change]:
    """Reads the catalog again as the run did, and compares fingerprints.

    ``recording_ids`` narrows the question, where results stand recording by recording.
    """
    if not run.is_finished or run.superseded_by_id:
        return []
    analysis = get_analysis(run.analysis)
    stored, selection = run.inputs.all(), run.selection
    if analysis.owned_recordings:
        owned = set(analysis.owned_recordings(run).values_list("pk", flat=True))
        owned = owned if recording_ids is None else owned & set(recording_ids)
        if not owned:
            return []
        stored, selection = (
            stored.filter(key__in=map(recording_key, owned)),
            {"recording": sorted(owned)},
        )
    before = {item.key: item for item in stored}
    try:
        now = analysis.gather(selection, analysis.build_parameters(run.parameters))
    except AnalysisError as error:
        return [] if str(error) == run.error else [Change(str(error))]

    changes = []
    upstream: dict[int, dict[int | None, str]] = defaultdict(dict)
    for item in now:
        recording_id = item.recording.pk if item.recording else None
        earlier, fingerprint = before.pop(item.key, None), item.fingerprint()
        if run.version != analysis.version:
            changes.append(
                Change(f"The method has a new version, {analysis.version}.", recording_id)
            )
        elif earlier is None:
            if not item.left_out:
                changes.append(Change(f"{item.label} is new.", recording_id))
        elif item.left_out and earlier.left_out:
            pass  # whatever the reason, it takes no part in the result
        elif item.left_out:
            changes.append(Change(f"{item.label} is now left out. {item.left_out}", recording_id))
        elif earlier.fingerprint.keys() != fingerprint.keys():
            changes.append(Change(f"{item.label} can now be used.", recording_id))
        elif aspects := [
            name for name in fingerprint if fingerprint[name] != earlier.fingerprint[name]
        ]:
            changes.append(
                Change(f"{item.label}: its {' and '.join(aspects)} changed.", recording_id)
            )
        elif item.depends_on_run_id:
            upstream[item.depends_on_run_id][recording_id] = item.label
    changes += [
        Change(f"{item.label} is no longer selected.")
        for item in before.values()
        if not item.left_out
    ]
    for source in Run.objects.filter(pk__in=upstream).defer("tables", "figures", "log"):
        wanted = [pk for pk in upstream[source.pk] if pk is not None] or None
        for change in changes_since(source, wanted):
            changes.append(
                Change(f"{source} is out of date. {change.reason}", change.recording_id, source.pk)
            )
    return changes


def reasons(changes: list[Change]) -> list[str]:
    return list(dict.fromkeys(change.reason for change in changes))


def stale_runs() -> Iterator[tuple[Run, list[Change]]]:
    """Runs that others read come first. Each is judged only when its turn comes."""
    current = Run.objects.filter(state__in=[State.SUCCEEDED, State.FAILED], superseded_by=None)
    runs = current.defer("tables", "figures", "log").order_by("pk")
    for run in sorted(runs, key=lambda run: get_analysis(run.analysis).depth):
        run.refresh_from_db(fields=["superseded_by"])
        if changes := changes_since(run):
            yield run, changes


def create_refresh(run: Run, changes: list[Change], user: Any = None) -> Run:
    """The run that brings a stale one up to date."""
    analysis, selection = get_analysis(run.analysis), run.selection
    if analysis.owned_recordings:
        selection = {
            "recording": sorted({change.recording_id for change in changes if change.recording_id})
        }
    parameters = {
        name: value for name, value in run.parameters.items() if name in analysis.defaults()
    }
    return create_run(run.analysis, selection, parameters, seed=run.seed, user=user)
