import pytest

pytestmark = pytest.mark.django_db
EVENT, STATION, DATA = (f"/fdsnws/{name}/1/query" for name in ("event", "station", "dataselect"))


def first_cells(response, count=1):
    lines = response.getvalue().decode().splitlines()[1:]
    return [".".join(line.split("|")[:count]) for line in lines]


def test_event_queries(client, gmdb, files, livermore):
    gmdb.ingest(files.event(), files.event("fiji", "2021-01-01T00:00:00Z", (-17, 179.9), 500, 7))
    for query, wanted in {
        "minmag=5&start=2000-01-01": ["fiji", "quake"],
        "orderby=magnitude&limit=1&offset=2": [livermore[0]],
        "minlon=179&maxlon=-179": ["fiji"],
        "lat=-17&lon=-179.9&maxradius=1": ["fiji"],
        "lat=-17&lon=-179.9&minradius=1&start=2020-01-01T00:00:00.5": ["quake"],
        "magtype=MW&maxmag=5.6&end=1990-01-01": [livermore[1]],
        "eventid=quake&updatedafter=2021-01-01&eventtype=earthquake": ["quake"],
    }.items():
        assert first_cells(client.get(f"{EVENT}?format=text&{query}")) == wanted, query
    for query, status in {
        "updatedafter=2999-01-01": 204,
        "minmag=9&nodata=404": 404,
        "minmag=big": 400,
        "minlat=100": 400,
        "colour=red": 400,
        "start=2020-01-01&starttime=2020-01-01": 400,
        "start=2020-01-02&end=2020-01-01": 400,
    }.items():
        response = client.get(f"{EVENT}?{query}")
        assert response.status_code == status, query
        assert response.text.startswith(f"Error {status}") or status == 204


def test_station_and_dataselect_queries(client, gmdb, files):
    gmdb.ingest(*files.earthquake(), files.stationxml("YY.ABC.10.BH"))
    for query, wanted in {
        "net=X?&cha=*Z": ["XX.AAA..HNZ"],
        "sta=A*,Q&loc=--,10&cha=?NE,BHN": ["XX.AAA..HNE", "YY.ABC.10.BHN"],
        "loc=--&cha=BH?": [],
        "end=1999-01-01": [],
        "startbefore=2001-01-01&endafter=2030-01-01&net=YY&cha=BHZ": ["YY.ABC.10.BHZ"],
    }.items():
        assert (
            first_cells(client.get(f"{STATION}?format=text&level=channel&{query}"), 4) == wanted
        ), query
    posted = client.post(STATION, "format=text\nYY * * * 2020-01-01 2020-01-02\n", "text/plain")
    assert first_cells(posted, 2) == ["YY.ABC"]
    assert client.get(f"{STATION}?format=text&level=response").status_code == 400
    assert client.get(f"{DATA}?net=XX").status_code == 400
    assert (
        client.get(f"{DATA}?start=2020-06-01&end=2020-06-02&minimumlength=200").status_code == 204
    )
    assert client.post(DATA, "XX AAA -- HNZ 2020-06-01", "text/plain").status_code == 400
