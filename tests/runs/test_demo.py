import pytest

from gmdb.catalog.models import Recording
from gmdb.runs.models import Run


@pytest.mark.heavy
def test_the_demo_fills_the_catalog_once_and_every_analysis_runs_on_it(gmdb, client):
    runs = []
    for _ in range(2):
        gmdb.text("demo", "--no-serve")
        assert not gmdb.error
        runs.append(list(Run.objects.values_list("pk", "state")))
    assert runs[0] == runs[1]
    assert {state for _, state in runs[0]} == {"succeeded"}
    assert gmdb.json("reanalyze", "--dry-run")["stale"] == []
    real = Recording.objects.filter(event__is_simulated=False, measurements__provenance="measured")
    assert real.distinct().count() == 2
    assert len(gmdb.rows("events")) == 65 + 2 + 2 + 16 + 16

    listing = gmdb.json("analyze", "--list")
    assert {entry["name"] for entry in listing} == {run.analysis for run in Run.objects.all()}
    for entry in listing:
        document = gmdb.json("analyze", entry["name"])
        changed = {
            i["name"]
            for i in entry["parameters"]
            if document["parameters"][i["name"]] != i["default"]
        }
        assert changed <= {"scaling_run"}  # fixed at launch
        assert document["summary"]
        assert client.get(f"/runs/{document['run']}/").status_code == 200
