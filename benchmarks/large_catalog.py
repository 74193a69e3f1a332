"""Builds a catalog of a million recordings: a made-up flatfile, and copies of it made in SQL."""

from pathlib import Path
from typing import Any

import numpy as np
from django.db import connection

EVENTS, STATIONS, ROWS_AN_EVENT, COPIES = 2000, 10_000, 50, 9
PERIODS_S = (
    0.01,
    0.02,
    0.03,
    0.05,
    0.075,
    0.1,
    0.15,
    0.2,
    0.25,
    0.3,
    0.4,
    0.5,
    0.75,
    1,
    1.5,
    2,
    3,
    4,
    5,
    7.5,
    10,
)
_HEADER = (
    "event,time,event_latitude,event_longitude,depth_km,magnitude,strike_deg,dip_deg,rake_deg,"
    "network,station,station_latitude,station_longitude,vs30_m_s,component,pga_g,pgv_cm_s"
)


def write_flatfile(path: Path) -> None:
    """Of the events e0, e1 and so on, all from 2020 on."""
    rng, periods_s = np.random.default_rng(0), np.array(PERIODS_S)
    sites = rng.uniform((30, -125), (45, -105), (STATIONS, 2)).round(4)
    vs30_m_s, site_terms = rng.lognormal(6.1, 0.4, STATIONS), rng.normal(0, 0.3, STATIONS)
    with path.open("w") as file:
        print(_HEADER, *(f"psa_g({period_s:g})" for period_s in PERIODS_S), sep=",", file=file)
        for number in range(EVENTS):
            place, magnitude = rng.uniform((30, -125), (45, -105)), min(3 + rng.exponential(0.9), 8)
            event = (
                f"e{number},{np.datetime64('2020-01-01T00:00:00') + 15_000 * number},"
                f"{place[0]:.4f},{place[1]:.4f},{rng.uniform(2, 20):.1f},{magnitude:.1f},"
                f"{rng.integers(360)},{rng.integers(30, 90)},{rng.integers(-180, 180)}"
            )
            km = np.hypot(*((sites - place) * (111, 88)).T) + 5
            for site in np.argsort(km * rng.lognormal(0, 0.7, STATIONS))[:ROWS_AN_EVENT]:
                log_g = (
                    magnitude - 4.5 - 1.2 * np.log(km[site]) + site_terms[site] + rng.normal(0, 0.5)
                )
                pga_g = min(np.exp(log_g), 2)
                shape = (1 + 8 * periods_s) / (1 + (periods_s / 0.3) ** 2.4)
                values = pga_g * np.r_[1, 60, shape * rng.lognormal(0, 0.1, periods_s.size)]
                station = (
                    f"N{site % 20},S{site},{sites[site, 0]},{sites[site, 1]},{vs30_m_s[site]:.0f}"
                )
                print(event, station, "rotd50", *(f"{v:.4g}" for v in values), sep=",", file=file)


def multiply() -> None:
    """Each copy is a year earlier than the last, with other magnitudes and peaks."""
    from gmdb.catalog.models import Event, FocalMechanism, Measurement, Recording

    def shifted(column: str, model: Any) -> str:
        return f"{column} + n * {model.objects.order_by('pk').last().pk}"

    of_event = {"event_id": shifted("event_id", Event)}
    changes = {
        Event: {
            "code": "code || '-' || n",
            "time": "time - n * interval '1 year'",
            "magnitude": "round(10 * magnitude + random() - 0.5) / 10",
        },
        FocalMechanism: of_event,
        Recording: of_event
        | {name: f"{name} * (0.5 + random())" for name in ("pga_m_s2", "pgv_m_s", "rjb_km")},
        Measurement: {"recording_id": shifted("recording_id", Recording)},
    }
    with connection.cursor() as cursor:
        for model, changed in changes.items():
            table, changed = model._meta.db_table, changed | {"id": shifted("id", model)}
            columns = [field.column for field in model._meta.concrete_fields]
            values = ", ".join(changed.get(column, f'"{column}"') for column in columns)
            names = ", ".join(f'"{column}"' for column in columns)
            cursor.execute(
                f"INSERT INTO {table} ({names}) SELECT {values} "
                f"FROM generate_series(1, {COPIES}) n, {table} ORDER BY n, id"
            )
            cursor.execute(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}")
        cursor.execute("VACUUM ANALYZE")


def size_gb() -> float:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        return cursor.fetchone()[0] / 1e9
