"""The summary, tables and figures of `scaling`."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from gmdb.methods import scaling_terms
from gmdb.methods.amplitude_set import AmplitudeSet, band_label
from gmdb.methods.band_regressions import BandFit, BandFits
from gmdb.runs.results import GREY, INK, Axis, Fact, Figure, Result, Series, Table

if TYPE_CHECKING:
    from analysis.scaling.regression import Terms

MEASURE_NAMES = {"fourier": "Fourier velocity", "peak": "peak velocity", "amplitude": "amplitude"}
MEASURE_UNITS = {"fourier": "m", "peak": "m/s", "amplitude": "mm"}
DISTANCE_AXIS = Axis("Hypocentral distance, km", log=True)
FREQUENCY_AXIS = Axis("Frequency, Hz", log=True)
_MOST_POINTS = 1500
_MOST_CURVES = 100
_BAND = [("measure", "Measure"), ("frequency_hz", "Frequency, Hz")]
_ERROR = ("error_log", "Standard error")


def result(found: AmplitudeSet, bands: BandFits, wave: str, recordings: int) -> Result:
    main = bands.of(bands.fits[0].measure)
    durations = {
        f.frequency_hz: curve
        for f in main
        if (curve := scaling_terms.duration_curve(found, f, wave))
    }
    codas = {
        f.frequency_hz: curve
        for f in main
        if wave == "S" and (curve := scaling_terms.coda_curve(found, f, bands.reference_km))
    }
    ratios = {
        fit.frequency_hz: list(by.values())
        for fit in main
        if (by := scaling_terms.log_h_over_z(found, fit))
    }
    rows = np.concatenate([fit.rows for fit in bands.fits])
    events, stations = (np.unique(ids[rows]).size for ids in (found.event_ids, found.station_ids))
    sigma = float(np.median([fit.regression.sigma for fit in main]))
    h_over_z = float(np.mean([np.mean(values) for values in ratios.values()])) if ratios else None
    km = found.distances_km[rows]
    figures = [
        _distance_figure(bands.of(measure), bands.reference_km)
        for measure in MEASURE_NAMES
        if bands.of(measure)
    ]
    figures += [_excitation_figure(found, main, bands.reference_km), _site_figure(found, main)]
    if durations:
        curves = [
            Series(band_label(hz), curve.keys, curve.values, "line", n)
            for n, (hz, curve) in enumerate(durations.items())
        ]
        figures.append(
            Figure(
                "duration",
                "Duration against distance",
                Axis(DISTANCE_AXIS.label),
                Axis("5–75 % duration, s"),
                curves,
                "Robust fits.",
            )
        )
    if ratios:
        means, spreads = (
            np.array([f(values) for values in ratios.values()]) for f in (np.mean, np.std)
        )
        series = [
            Series(
                "Mean of the stations, ± 1 s.d.",
                list(ratios),
                means,
                "points",
                0,
                None,
                means + spreads,
                means - spreads,
            )
        ]
        figures.append(
            Figure(
                "h-over-z",
                "Horizontal over vertical",
                FREQUENCY_AXIS if min(ratios) else Axis("No band"),
                Axis("log H/Z"),
                series,
            )
        )
    figures += [_band_figure(found, fit, codas.get(fit.frequency_hz)) for fit in main]
    return Result(
        headline=(
            f"{events} {'simulated ' * found.is_simulated}events at {stations} stations, "
            f"{km.min():.0f} to {km.max():.0f} km; scatter {sigma:.2f} log units"
        ),
        summary=[
            Fact("events", events, "Events"),
            Fact("stations", stations, "Stations"),
            Fact(
                "recordings",
                recordings,
                "Recordings",
                detail="measured here" if found.is_measured else "reported in tables",
            ),
            Fact("sigma_log", sigma, "Scatter, log units", "", "median of the bands"),
            Fact("log_h_over_z", h_over_z, "log H/Z" * bool(ratios)),
            Fact("reference_km", bands.reference_km, "Reference distance", "km"),
            Fact("nodes_km", bands.nodes_km),
            Fact("simulated", found.is_simulated),
        ],
        tables=_tables(found, bands, durations, codas),
        figures=figures,
        notes=bands.notes,
        product=scaling_terms.product(found, bands, wave, durations),
    )


def _tables(
    found: AmplitudeSet,
    bands: BandFits,
    durations: dict[float, "Terms"],
    codas: dict[float, "Terms"],
) -> list[Table]:
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    residuals: dict[int, dict[str, Any]] = {}
    main = bands.of(bands.fits[0].measure)
    for fit in bands.fits:
        band, regression = (
            {"measure": fit.measure, "frequency_hz": fit.frequency_hz or None},
            fit.regression,
        )
        ratios = scaling_terms.log_h_over_z(found, fit)
        mean_ratio = np.mean(list(ratios.values())) if ratios else None
        rows["bands"].append(
            band
            | {
                "amplitudes": fit.rows.size,
                "sigma_log": regression.sigma,
                "h_over_z_log": mean_ratio,
            }
        )
        is_main = fit.measure == main[0].measure
        coda, duration = (
            _by_key(curves.get(fit.frequency_hz) if is_main else None)
            for curves in (codas, durations)
        )
        for km, value, error in _each(regression.distance):
            rows["distance"].append(
                band
                | {
                    "distance_km": km,
                    "term_log": value,
                    "error_log": error,
                    "coda_log": coda.get(km),
                    "duration_s": duration.get(km),
                }
            )
        for site_id, value, error in _each(regression.site):
            pk, component = found.station_and_component(site_id)
            rows["site"].append(
                band
                | {
                    "station": found.station_name(pk),
                    "component": component,
                    "term_log": value,
                    "error_log": error,
                    "h_over_z_log": ratios.get(pk),
                }
            )
        for pk, value, error in _each(regression.excitation):
            event = found.events[pk]
            rows["excitation"].append(
                band
                | {
                    "event": event.code,
                    "magnitude": event.magnitude,
                    "term_log": value,
                    "error_log": error,
                }
            )
    for fit in main:
        ids, first, groups = np.unique(
            found.recording_ids[fit.rows], return_index=True, return_inverse=True
        )
        means = np.bincount(groups, fit.regression.residuals) / np.bincount(groups)
        for pk, row, mean in zip(
            ids.tolist(), fit.rows[first], means.round(3).tolist(), strict=True
        ):
            recording = found.recordings[row]
            about = {
                "recording": pk,
                "event": recording.event.code,
                "station": recording.label,
                "distance_km": recording.rhyp_km,
            }
            residuals.setdefault(pk, about)[f"residual_{fit.frequency_hz:g}_hz_log"] = mean
    ratio, km_column, event_column = (
        ("h_over_z_log", "log H/Z"),
        ("distance_km", "Distance, km"),
        ("event", "Event"),
    )
    return [
        Table(
            "bands",
            "Bands",
            [*_BAND, ("amplitudes", "Amplitudes"), ("sigma_log", "Scatter"), ratio],
            rows["bands"],
        ),
        Table(
            "distance",
            "Distance terms",
            [
                *_BAND,
                km_column,
                ("term_log", "D"),
                _ERROR,
                ("coda_log", "D by coda"),
                ("duration_s", "Duration, s"),
            ],
            rows["distance"],
        ),
        Table(
            "site",
            "Site terms",
            [
                *_BAND,
                ("station", "Station"),
                ("component", "Component"),
                ("term_log", "S"),
                _ERROR,
                ratio,
            ],
            rows["site"],
        ),
        Table(
            "excitation",
            "Excitation terms",
            [*_BAND, event_column, ("magnitude", "Magnitude"), ("term_log", "E"), _ERROR],
            rows["excitation"],
        ),
        Table(
            "residuals",
            "Residuals, mean of the components",
            [
                ("recording", ""),
                event_column,
                ("station", "Instrument"),
                km_column,
                *(
                    (f"residual_{f.frequency_hz:g}_hz_log", band_label(f.frequency_hz))
                    for f in main
                ),
            ],
            list(residuals.values()),
        ),
    ]


def _each(terms: "Terms") -> Any:
    return zip(
        terms.keys.tolist(),
        terms.values.round(5).tolist(),
        terms.errors.round(5).tolist(),
        strict=True,
    )


def _by_key(terms: "Terms | None") -> dict[float, float]:
    return {key: value for key, value, _ in _each(terms)} if terms else {}


def _distance_figure(fits: list[BandFit], reference_km: float) -> Figure:
    series = [
        Series(
            band_label(f.frequency_hz),
            f.regression.distance.keys,
            f.regression.distance.values,
            "line",
            n,
        )
        for n, f in enumerate(fits)
    ]
    ends_km = np.array([min(s.x[0] for s in series), max(s.x[-1] for s in series)])
    series.append(Series("1/r", ends_km, np.log10(reference_km / ends_km), "dashed", GREY))
    return Figure(
        f"distance-{fits[0].measure}",
        f"Distance terms, {MEASURE_NAMES[fits[0].measure]}",
        DISTANCE_AXIS,
        Axis(f"D, log units relative to {reference_km:g} km"),
        series,
    )


def _excitation_figure(found: AmplitudeSet, fits: list[BandFit], reference_km: float) -> Figure:
    series = []
    for number, fit in list(enumerate(fits))[:: max(len(fits) // 2 - 1, 1)]:
        terms = fit.regression.excitation
        events = [found.events[pk] for pk in terms.keys.tolist()]
        magnitudes = [event.magnitude for event in events]
        style: Any = "points" if len(events) <= _MOST_CURVES else "cloud"
        series.append(
            Series(
                band_label(fit.frequency_hz),
                magnitudes,
                terms.values.round(3),
                style,
                number,
                list(map(str, events)),
            )
        )
    y = Axis(f"E, log {MEASURE_UNITS[fits[0].measure]} at {reference_km:g} km")
    return Figure(
        "excitation",
        f"Excitation, {MEASURE_NAMES[fits[0].measure]}",
        Axis("Catalog magnitude"),
        y,
        series,
    )


def _site_figure(found: AmplitudeSet, fits: list[BandFit]) -> Figure:
    series, y = [], Axis("S, log units")
    for vertical, label in enumerate(("Horizontal", "Vertical")):
        by_band = {
            fit.frequency_hz: scaling_terms.station_terms(found, fit, bool(vertical))
            for fit in fits
        }
        stations = sorted({pk for terms in by_band.values() for pk in terms})
        if len(fits) == 1 and stations:
            [terms] = by_band.values()
            stations.sort(key=lambda pk: terms[pk])
            values, errors = np.array([terms[pk] for pk in stations]).T
            names = list(map(found.station_name, stations))
            series.append(
                Series(
                    f"{label}, ± 2 s.e.",
                    np.arange(values.size) + 1,
                    values,
                    "points",
                    vertical,
                    names,
                    values + 2 * errors,
                    values - 2 * errors,
                )
            )
            continue
        for pk in stations[:_MOST_CURVES]:
            hz = [f for f, terms in by_band.items() if pk in terms and f]
            series.append(
                Series(
                    label,
                    hz,
                    [by_band[f][pk][0] for f in hz],
                    "thin",
                    vertical,
                    [found.station_name(pk)] * len(hz),
                )
            )
    return Figure(
        "site",
        "Site terms",
        FREQUENCY_AXIS if len(fits) > 1 else Axis("Station, in order of its term"),
        y,
        series,
    )


def _band_figure(found: AmplitudeSet, fit: BandFit, coda: "Terms | None") -> Figure:
    shown, terms = slice(None, None, 1 + fit.rows.size // _MOST_POINTS), fit.regression.distance
    series = [
        Series(
            "Amplitudes less E and S",
            found.distances_km[fit.rows][shown].round(2),
            scaling_terms.reduced_logs(found, fit)[shown].round(3),
            "cloud",
            0,
        ),
        Series("D", terms.keys, terms.values, "line", INK),
    ]
    if coda:
        series.append(Series("D by coda", coda.keys, coda.values, "dashed", 1))
    title = band_label(fit.frequency_hz) if fit.frequency_hz else "Amplitudes"
    return Figure(
        f"band-{fit.frequency_hz:g}".replace(".", "p"),
        title,
        DISTANCE_AXIS,
        Axis("log units"),
        series,
        gallery="Residuals about the distance terms",
    )
