import pytest

pytestmark = pytest.mark.live
PASSWORD = "a passphrase for one test"


def log_in(page, installation, path):
    installation.run("adduser", "ada", stdin=PASSWORD)
    site = installation.serve()
    page.goto(f"{site}/login/?next={path}")
    page.get_by_label("Username").fill("ada")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    return site


def test_upload_an_event_watch_the_worker_and_open_the_spectrum(page, embedded, files):
    log_in(page, embedded, "/upload/")
    page.get_by_label("Files").set_input_files(files.earthquake())
    page.get_by_role("button", name="Upload").click()
    page.get_by_role("progressbar").wait_for()
    page.locator(".badge.passed").wait_for()
    page.get_by_role("link", name="XX.AAA.HN").click()

    spectrum = page.locator("#figure-psa .chart")
    spectrum.locator(".js-line").first.wait_for()
    drawn = spectrum.evaluate("plot => plot.data.find(series => series.name === 'RotD50')")
    exported = dict(
        zip(
            *(line.split(",") for line in embedded.run("export", "flatfile").splitlines()),
            strict=True,
        )
    )
    assert drawn["y"][drawn["x"].index(0.2)] == pytest.approx(float(exported["psa_g(0.2)"]))

    page.get_by_label("Components").select_option("zrt")
    page.locator(".seismograms").get_by_text("Transverse, 90°").wait_for()
    box = page.locator(".seismograms").bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 60, steps=5)
    page.mouse.up()
    start_s, end_s = page.locator(".seismograms").evaluate("plot => plot.layout.xaxis.range")
    assert 5 < end_s - start_s < 20


def test_launch_a_run_sort_its_table_and_browse_on_a_phone(page, embedded, files):
    embedded.run("demo", "--no-serve")
    embedded.run(
        "ingest",
        files.text(
            "event,station,event_latitude,event_longitude,latitude,longitude,pga_g\n"
            "fiji,<img src=x>,-17,179.8,-17.2,180.3,0.1\n"
        ),
    )
    site = log_in(page, embedded, "/events/livermore-1980-01-24/")
    page.locator(".map[data-drawn]").wait_for()
    page.get_by_role("link", name="Directivity", exact=True).click()
    page.get_by_label("max_distance_km").fill("150")
    page.get_by_role("button", name="Start the run").click()
    page.get_by_text("Rupture toward the southeast (147°)").wait_for()
    page.get_by_role("button", name="Rjb, km").click()
    assert page.locator("table.sortable tbody tr").first.inner_text().startswith("DPP")

    page.goto(f"{site}/events/fiji/")
    page.locator(".map .leaflet-marker-icon svg").hover()
    assert page.locator(".leaflet-tooltip").inner_text().startswith("<img src=x>")
    assert page.locator(".leaflet-control-scale").inner_text() in ("5 km", "10 km", "20 km")

    page.set_viewport_size({"width": 400, "height": 800})
    for path in (
        "",
        "events/",
        "events/livermore-1980-01-24/",
        "stations/1/",
        "recordings/47/",
        "runs/5/",
        "analyses/directivity/",
        "upload/",
    ):
        page.goto(f"{site}/{path}", wait_until="networkidle")
        assert page.evaluate("document.documentElement.scrollWidth") == 400, path
