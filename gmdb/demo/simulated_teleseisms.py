"""Distant earthquakes for the simulated network, over a known crust and known anisotropy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis import simulation
from analysis.geometry.distances import destination, path_between
from analysis.geometry.travel_times import KM_PER_DEGREE, arrivals
from analysis.structure.simulation import LEAD_S, Structure, p_record, sks_record

_DEPTH_KM = 100.0
_PEAK_COUNTS = 20_000
_GOLDEN_ANGLE_DEG = 137.5  # which leaves no gap in azimuth, whatever the count


@dataclass(frozen=True)
class Teleseism:
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    records: list[tuple[simulation.Site, float, np.ndarray]]  # with start in s, and counts


def structures(sites: Sequence[simulation.Site]) -> dict[str, Structure]:
    """The Moho deepens northward. The first station stands on two layers, and the rest on one."""
    north = np.array([site.latitude for site in sites])
    shares = (north - north.min()) / np.ptp(north)
    return {
        site.code: Structure(
            round(34 + 10 * share, 1),
            1.75,
            [(round(75 - 20 * share), 1.2)] if number else [(80, 1.2), (20, 0.7)],
        )
        for number, (site, share) in enumerate(zip(sites, shares.tolist(), strict=True))
    }


def teleseisms(sites: Sequence[simulation.Site], count: int, seed: int) -> list[Teleseism]:
    """By turns, one for P from 35° to 80° and one for SKS from 100° to 115°."""
    rng, beneath, events = np.random.default_rng([seed, count]), structures(sites), []
    for number in range(count):
        phase = ("P", "SKS")[number % 2]
        distance_km = KM_PER_DEGREE * (
            rng.uniform(35, 80) if phase == "P" else rng.uniform(100, 115)
        )
        place = destination(
            sites[0].latitude, sites[0].longitude, 10 + number // 2 * _GOLDEN_ANGLE_DEG, distance_km
        )
        records = []
        for site in sites:
            path = path_between(*place, site.latitude, site.longitude)
            ray = arrivals(path.distance_km, _DEPTH_KM, phase)[phase]
            where = path.back_azimuth_deg, simulation.DT_S
            motion = (
                p_record(beneath[site.code], ray.slowness_s_km, *where, number, rng)
                if phase == "P"
                else sks_record(beneath[site.code], *where, rng)
            )
            records.append(
                (site, ray.time_s - LEAD_S, np.round(_PEAK_COUNTS * motion).astype(np.int32))
            )
        events.append(Teleseism(*place, _DEPTH_KM, round(rng.uniform(6, 7), 1), records))
    return events
