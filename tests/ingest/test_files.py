"""Folders, archives, order, repetition and refusal."""

import gzip
import io
import tarfile
import zipfile
from itertools import permutations

import pytest
from django.apps import apps
from django.core.files.storage import default_storage

from gmdb.catalog.models import Event, Recording, Segment, Station, Waveform
from gmdb.formats import limits
from gmdb.runs.models import Run
from tests import synthetic


def everything():
    models = [
        m
        for m in apps.get_models(include_auto_created=True)
        if m._meta.app_label in ("catalog", "ingest", "runs")
    ]
    return repr([list(model.objects.order_by("pk").values_list()) for model in models])


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_files_come_in_any_order(gmdb, files, order):
    paths = files.earthquake()
    reports = [gmdb.ingest(paths[index]) for index in order]
    assert reports[order.index(2)]["files"][0]["status"] == (
        "stored" if order[2] == 2 else "waiting"
    )
    (row,) = gmdb.rows("flatfile", "--component", "north")
    assert (row["event"], row["network"], row["station"], row["quality"]) == (
        "quake",
        "XX",
        "AAA",
        "passed",
    )
    assert float(row["pga_g"]) * 9.80665 == pytest.approx(
        abs(synthetic.motion()[0]).max(), rel=0.01
    )
    assert not Segment.objects.exclude(waiting_for="").exists()


def test_a_waiting_file_says_what_for(gmdb, files):
    event, station, waveform = files.earthquake()
    assert (
        "its station: ingest StationXML or a station table for XX.AAA"
        in gmdb.ingest(waveform)["files"][0]["message"]
    )
    gmdb.ingest(files.text("network,station,latitude,longitude\nXX,AAA,35.18,-117\n"))
    assert "its event" in gmdb.ingest(waveform)["files"][0]["message"]
    (recording,) = gmdb.ingest(event)["recordings"]
    assert (recording["quality"], recording["reasons"][:19]) == ("waiting", "HNE has no response")
    assert gmdb.ingest(station)["recordings"][0]["quality"] == "passed"


def test_a_second_ingest_changes_nothing(gmdb, files):
    files.earthquake()
    files.text("event,station,pga_g,rjb_km\nquake,B,0.1,12\n")
    gmdb.ingest(files.folder)
    before = everything()
    assert gmdb.ingest(files.folder)["counts"] == {
        "stored": 0,
        "unchanged": 4,
        "waiting": 0,
        "refused": 0,
    }
    assert not gmdb.ingest(files.folder, "--force")["runs"]
    assert everything() == before


def test_a_dry_run_reports_and_stores_nothing(gmdb, files, settings, tmp_path_factory):
    settings.MEDIA_ROOT = tmp_path_factory.mktemp("storage")
    before = everything()
    report = gmdb.ingest(*files.earthquake(), "--dry-run")
    assert report["files"][2]["message"] == "Recording of quake at XX.AAA.HN"
    assert everything() == before
    assert not list(settings.MEDIA_ROOT.iterdir())


def test_the_bytes_are_kept_once_for_all_their_recordings(gmdb, files):
    waveform = files.mseed(synthetic.counts() + synthetic.counts(code="XX.BBB..HN"))
    gmdb.ingest(files.event(), files.stationxml(), files.stationxml("XX.BBB..HN"), waveform)
    assert (
        Recording.objects.filter(segments__waveform=Waveform.objects.get()).distinct().count() == 2
    )
    with default_storage.open(Waveform.objects.get().file.name) as file:
        assert file.read() == waveform.read_bytes()


def test_nested_archives_are_opened_and_member_names_are_only_labels(gmdb, files):
    event, station, waveform = files.earthquake()
    inner = io.BytesIO()
    with tarfile.open(fileobj=inner, mode="w:gz") as tar:
        tar.add(station, "meta/station")
    with zipfile.ZipFile(path := files.path(".bin"), "w") as outer:
        outer.writestr("inner.tgz", inner.getvalue())
        outer.writestr("../event.gz", gzip.compress(event.read_bytes()))
        outer.writestr("__MACOSX/._junk", b"\0\5")
        outer.write(waveform, "data/record")
    report = gmdb.ingest(path)
    assert [entry["file"].removeprefix(str(path)) for entry in report["files"]] == [
        "/inner.tgz/meta/station",
        "/../event.gz",
        "/data/record",
    ]
    assert report["recordings"][0]["quality"] == "passed"


def test_an_archive_that_unpacks_too_far_is_refused(gmdb, files, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10_000)
    (path := files.path(".gz")).write_bytes(gzip.compress(bytes(20_000)))
    assert "unpacks to more than" in gmdb.ingest(path, fails=True)["files"][0]["message"]


def test_one_bad_file_does_not_stop_the_others(gmdb, files):
    (damaged := files.path(".zip")).write_bytes(b"PK\x03\x04 cut short")
    (noise := files.path(".dat")).write_bytes(bytes(range(256)) * 20)
    report = gmdb.ingest(damaged, noise, files.folder / "absent", *files.earthquake(), fails=True)
    assert [entry["status"] for entry in report["files"]] == ["refused"] * 3 + ["stored"] * 3
    assert all(entry["message"] for entry in report["files"])
    assert Recording.objects.get().quality == "passed"


def test_a_file_goes_in_whole_or_not_at_all(gmdb, files):
    path = files.text("event,station,pga_g\nnew,A,0.1\nnew,B,0.2\nnew,A,0.3\n")
    assert "Lines 2 and 4" in gmdb.ingest(path, fails=True)["files"][0]["message"]
    assert (Event.objects.count(), Station.objects.count()) == (0, 0)


def test_queued_work_is_not_doubled_and_a_later_ingest_finishes_it(gmdb, files):
    paths = files.earthquake()
    for _ in range(2):
        assert gmdb.ingest(*paths, "--queue")["recordings"][0]["quality"] == "pending"
    assert gmdb.ingest(*paths)["recordings"][0]["quality"] == "passed"
    assert Run.objects.get().state == "succeeded"
