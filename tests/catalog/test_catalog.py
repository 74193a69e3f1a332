import numpy as np
import pytest
from django.core import serializers
from django.core.management import call_command
from django.db import IntegrityError

from gmdb.catalog.filters import EventFilter, StationFilter, select_recordings
from gmdb.catalog.models import Event, FocalMechanism, Measurement, Recording, Station
from tests.services import ROOT

pytestmark = pytest.mark.django_db


def test_the_migrations_match_the_models():
    call_command("makemigrations", "--check", "--dry-run", verbosity=0)
    call_command("check", fail_level="WARNING", verbosity=0)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (Event, {"code": ""}),
        (Event, {"code": "a", "latitude": 91, "longitude": 0}),
        (Event, {"code": "a", "latitude": 10}),
        (Event, {"code": "a", "depth_km": 8000}),
        (Station, {"code": "A", "vs30_m_s": -999}),
        (Station, {"code": "A", "latitude": 0, "longitude": 243}),
    ],
)
def test_the_database_refuses_impossible_values(model, values):
    with pytest.raises(IntegrityError):
        model.objects.create(**values)


def test_mechanisms_derive_their_other_plane_and_class_and_one_is_preferred():
    event = Event.objects.create(code="a")
    bare = FocalMechanism.objects.create(event=event, faulting_class="normal")
    assert (bare.is_preferred, bare.plane, bare.beachball_url) == (True, None, "")
    thrust = FocalMechanism.objects.create(
        event=event, strike_deg=120, dip_deg=40, rake_deg=90, is_preferred=True
    )
    assert (thrust.auxiliary_strike_deg, thrust.auxiliary_dip_deg, thrust.auxiliary_rake_deg) == (
        300,
        50,
        90,
    )
    assert (event.mechanism, thrust.faulting_class) == (thrust, "reverse")
    thrust.rake_deg = -45
    thrust.save()
    assert event.mechanism.faulting_class == "normal-oblique"


@pytest.mark.parametrize(
    ("west", "east", "found"),
    [
        (170, -170, "ab"),
        (170, 190, "ab"),
        (-170, 170, "cd"),
        (240, 250, "c"),
        (0, 360, "abcd"),
        (-180, 180, "abcd"),
    ],
)
def test_boxes_across_the_antimeridian_and_longitudes_to_360(gmdb, files, west, east, found):
    rows = "a,-17,179\nb,-17,181\nc,35,243\nd,40,20\n"
    gmdb.ingest(
        *(files.text(f"{kind},latitude,longitude\n{rows}") for kind in ("event", "station"))
    )
    for filter_class, model in ((EventFilter, Event), (StationFilter, Station)):
        chosen = filter_class(
            {"min_longitude": west, "max_longitude": east}, model.objects.all()
        ).qs
        assert "".join(sorted(row.code for row in chosen)) == found


def test_selections_combine(livermore):
    chosen = select_recordings({"event": [livermore[0]], "min_pga_g": 0.15, "max_rjb_km": 18})
    assert sorted(recording.station.code for recording in chosen) == ["SRE", "VLR"]
    assert select_recordings({"station": "DVD, .ANT"}).count() == 4


def test_spectra_survive_a_dump_and_load(gmdb, files):
    gmdb.ingest(*files.earthquake())
    before = Measurement.objects.get(component="rotd50")
    for row in serializers.deserialize("json", serializers.serialize("json", [before])):
        row.save()
    np.testing.assert_array_equal(Measurement.objects.get(pk=before.pk).psa_m_s2, before.psa_m_s2)


def test_the_flatfile_offers_other_dampings_periods_and_quantities(gmdb, files):
    gmdb.ingest(*files.earthquake())
    gmdb.text("export", "flatfile", "--damping", "0.2")
    assert "extra_dampings=0.2" in gmdb.error
    gmdb.json(
        "analyze", "process", "--set", "extra_dampings=0.2", "--set", "extra_periods_s=0.022,0.025"
    )
    (psa,), (sd,), (sa,), (damped,) = (
        gmdb.rows("flatfile", *options)
        for options in ((), ("--quantity", "sd"), ("--quantity", "sa"), ("--damping", "0.2"))
    )
    assert psa["psa_g(0.022)"] != psa["psa_g(0.025)"]
    assert float(sd["sd_cm(1)"]) == pytest.approx(
        float(psa["psa_g(1)"]) * 980.665 / (2 * np.pi) ** 2
    )
    assert float(damped["psa_g_damping_0.2(1)"]) < float(psa["psa_g(1)"]) < float(sa["abs_sa_g(1)"])
    assert Recording.objects.get().measurements.get(
        component="rotd50", is_current=True
    ).psa_1_m_s2 == pytest.approx(float(psa["psa_g(1)"]) * 9.80665)


def test_exporting_an_unknown_event_is_an_error(gmdb):
    assert gmdb.text("export", "flatfile", "--event", "nope") == ""
    assert "no event 'nope'" in gmdb.error


def test_the_documented_columns_are_the_declared_ones(gmdb):
    assert (ROOT / "docs/columns.md").read_text(encoding="utf-8") == gmdb.text("columns")


def test_rows_added_in_bulk_read_back_as_they_were():
    texts = ["tab\there", "two\r\nlines", "\\N", "\\.", "back\\slash", "Δ 'q' \"q\"", ""]
    event = Event.objects.create(code="a")
    stations = Station.objects.add_all(
        [
            Station(code=f"S{n}", name=text, vs30_m_s=np.float64(1e3 / 3))
            for n, text in enumerate(texts)
        ]
    )
    recordings = Recording.objects.add_all(
        [Recording(event=event, station=s, reported_geometry={s.name: 1.5}) for s in stations]
    )
    spectrum = np.array([[0.1, 9e-300]])
    Measurement.objects.add_all(
        [Measurement(recording=recordings[0], provenance="reported", psa_m_s2=spectrum)]
    )
    for text, made in zip(texts, recordings, strict=True):
        found = Recording.objects.get(pk=made.pk)
        assert (found.station.name, found.reported_geometry) == (text, {text: 1.5})
        assert (found.station.vs30_m_s, found.station.latitude) == (1e3 / 3, None)
    assert Measurement.objects.get().psa_m_s2.tolist() == spectrum.tolist()
    assert Station.objects.create(code="next").pk > stations[-1].pk


@pytest.mark.heavy
def test_a_selection_may_list_more_ids_than_sqlite_has_parameters():
    event, station = Event.objects.create(code="a"), Station.objects.create(code="A")
    recording, many = Recording.objects.create(event=event, station=station), range(1, 260_000)
    found = Recording.objects.filter(
        event__in=many, station__code__in=["A", *map(str, many[:3000])]
    )
    assert list(found) == [recording]
    assert not found.exclude(pk__in=many[:5000]).exists()
