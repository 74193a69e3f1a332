import csv
import json
import subprocess
from urllib.request import urlopen

import pytest

from gmdb.demo.loading import DATA

pytestmark = pytest.mark.live


def fetch(url):
    with urlopen(url, timeout=30) as response:
        return json.load(response)


def test_a_worker_on_postgresql_and_redis_does_the_queued_work(on_services, files, until):
    report = on_services.json(
        "ingest",
        *files.earthquake(),
        DATA / "events.csv",
        DATA / "livermore-peak-acceleration.csv",
        "--queue",
    )
    queued = on_services.json("analyze", "directivity-ratio", "--queue")
    assert (report["recordings"][0]["quality"], queued["state"], on_services.queue_length()) == (
        "pending",
        "queued",
        2,
    )

    site = on_services.serve("--web-only")
    on_services.start("worker", "--concurrency", "2")
    for run in (report["runs"][0]["run"], queued["run"]):
        until(lambda run=run: fetch(f"{site}/runs/{run}/status.json")["finished"])
    assert fetch(f"{site}/runs/{queued['run']}/result.json")["summary"][
        "rupture_azimuth_deg"
    ] == pytest.approx(142.6, abs=0.05)
    (row,) = csv.DictReader(on_services.run("export", "flatfile", "--event", "quake").splitlines())
    assert (row["quality"], row["component"]) == ("passed", "rotd50")
    assert not (on_services.home / "gmdb.sqlite3").exists()


@pytest.mark.parametrize("kind", ["embedded", "on_services"])
def test_two_first_ingests_at_once_end_with_one_copy(request, files, kind):
    installation, paths = request.getfixturevalue(kind), files.earthquake()
    processes = [installation.start("ingest", *paths, stdout=subprocess.DEVNULL) for _ in range(2)]
    assert [process.wait(180) for process in processes] == [0, 0]
    rows = csv.DictReader(installation.run("export", "flatfile", "--all-instruments").splitlines())
    assert [row["quality"] for row in rows] == ["passed"]


def test_a_new_installation_is_safe_by_default(embedded, files):
    assert embedded.json("inspect", files.mseed())[0]["format"] == "MSEED"
    assert not embedded.home.exists()
    probe = "from django.conf import settings as s; "
    probe += "print(len(str(s.SECRET_KEY)), s.DEBUG, User.objects.count())"
    assert embedded.run("shell", "-v0", "-c", probe).split() == ["67", "False", "0"]
    assert (embedded.home / "secret_key").stat().st_mode & 0o077 == 0
    embedded.run("adduser", "ada", stdin="password", status=1)
    assert embedded.json("ingest", files.text("hello"), status=1)["counts"]["refused"] == 1
