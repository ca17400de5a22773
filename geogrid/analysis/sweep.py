"""Each load's outage as the scale of fluctuation goes from zero to infinity: sweep.csv."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.analysis.base import Run
from geogrid.cases import Key
from geogrid.diagnostics import warn
from geogrid.field.correlation import Correlation
from geogrid.gis.columns import names_of
from geogrid.hazard.scenario import HazardScenario
from geogrid.network.estimate import Outages, estimate_outages
from geogrid.network.simulation import HazardMargins, Tally
from geogrid.report.charts.model import Chart, Series
from geogrid.study.explain.choice import check_case, explained_keys, phrase

_DRAWS = 250_000_000  # assets times samples, over all scales
_RARE_SHARE = 0.05  # of the study's effort for rare outages
_CHARTED = 6


def tallies(run: Run) -> dict[str, Tally]:
    """Nothing is counted, but a wrong case is refused before the sampling."""
    if spec := run.study.explain.sweep:
        check_case(spec.case, explained_keys(run), "explain.sweep.case")
    return {}


def apply(run: Run) -> None:
    spec = run.study.explain.sweep
    if spec is None:
        return
    keys = [key for case, key in explained_keys(run).items() if spec.case in (None, case)]
    keys = [key for key in keys if _fields(run, key)]
    if not keys:
        warn(
            "sweep.no_spread",
            "There is no sweep: the scale of fluctuation has no effect where the demand has no "
            "spread. Set `dispersion` or `cov`, and give a case such as a return period.",
        )
        return
    key = max(keys, key=lambda key: np.nansum(run.outages[key].p * (1 - run.outages[key].p)))
    combination, fields = run.combinations[key], _fields(run, key)
    own = {each.correlation.scale_km for each in fields if not each.correlation.independent}
    scales = sorted({0.0, *spec.scales_km, *own, np.inf})

    effort = run.study.analysis
    draws = len(scales) * sum(int(np.count_nonzero(each.margins.p)) for each in combination)
    affordable = max(_DRAWS // draws, effort.samples // len(scales), 64)
    found, _ = estimate_outages(
        run.grid.network,
        {
            scale: tuple(_rescaled(each, scale) if each in fields else each for each in combination)
            for scale in scales
        },
        effort.model_copy(
            update=dict(
                samples=spec.samples or min(effort.samples, affordable),
                precision=None,
                rare_effort=_RARE_SHARE * effort.rare_effort,
            )
        ),
        workers=run.workers,
        progress=lambda _, fraction: run.progress("sweeping the scale", fraction),
    )
    run.results.tables["sweep"] = _table(run, key, found)
    p = np.array([each.p for each in found.values()])
    worst = np.nan_to_num(p).max(axis=0)
    charted = [load for load in np.argsort(-worst, kind="stable")[:_CHARTED] if worst[load] > 0]
    if charted:
        run.results.charts.append(_chart(run, key, found, charted, sorted(own)))
    for load in charted[:1]:
        run.results.findings["why"].append(
            f"In {phrase(run, key)}, the chance of an outage at "
            f"{names_of(run.grid.loads).iloc[load]} is {_figure(found[0.0], load)} if the scale "
            f"of fluctuation is zero, and {_figure(found[np.inf], load)} if it is infinite."
        )


def _fields(run: Run, key: Key) -> list[HazardMargins]:
    """The hazards that have a scale, or a demand that could have one. Wear has neither."""
    return [
        exposure
        for hazard, scenario in run.scenarios(key[0])
        for exposure in run.combinations[key[0], hazard.name]
        if exposure in run.combinations[key]
        and (isinstance(scenario, HazardScenario) or not hazard.correlation.independent)
        and (exposure.margins.slope * exposure.margins.p).any()
    ]


def _rescaled(exposure: HazardMargins, scale_km: float) -> HazardMargins:
    """The hazard with another scale. At infinity all sites share the whole of the variance."""
    if 0 < scale_km < np.inf:
        model = "exponential" if exposure.correlation.independent else exposure.correlation.model
        return replace(exposure, correlation=Correlation(model, scale_km))
    shared = np.maximum(exposure.margins.shared, scale_km > 0)
    margins = replace(exposure.margins, shared=shared)
    return replace(exposure, margins=margins, correlation=Correlation())


def _table(run: Run, key: Key, found: dict[float, Outages]) -> pd.DataFrame:
    loads = run.grid.loads
    frames = [
        pd.DataFrame(
            {"load": loads["id"], "name": loads["name"], "case": key[0], "hazard": key[1]}
            | {"scale_km": scale, "p_outage": each.p, "ci_low": each.ci_low}
            | {"ci_high": each.ci_high, "method": each.method, "samples": each.samples}
        )
        for scale, each in found.items()
    ]
    return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


def _chart(
    run: Run, key: Key, found: dict[float, Outages], loads: list[int], own: list[float]
) -> Chart:
    # Zero and infinity have no place on the axis, so they stand apart at its ends.
    inner = list(found)[1:-1]
    ends = [inner[0] / 5, inner[-1] * 5]
    values = np.array([(each.p, each.ci_low, each.ci_high) for each in found.values()])
    series = []
    for load in loads:
        name, (p, low, high) = names_of(run.grid.loads).iloc[load], values[:, :, load].T
        at, group = [0, -1], str(load)
        series += [
            Series(name, inner, p[1:-1], low[1:-1], high[1:-1], "marked", group),
            Series("", ends, p[at], low[at], high[at], "points", group),
        ]
    shown = values[:, 0, loads]
    return Chart(
        "sweep",
        f"Outage against the scale of fluctuation, in {phrase(run, key)}",
        "Scale of fluctuation (km)",
        "Chance of outage",
        series,
        log_x=True,
        log_y=bool(np.nanmax(shown) > 30 * np.nanmin(shown) > 0),
        caption="The loads most at risk, with 95% intervals. At zero, sites have in common only "
        "the study's shared part; at infinity, the whole scatter of the demand.",
        topic="why",
        x_marks=((ends[0], "zero"), *((km, "study") for km in own), (ends[1], "infinite")),
    )


def _figure(found: Outages, load: int) -> str:
    p = found.p[load]
    return words.at_most(found.ci_high[load]) if np.isnan(p) else words.chance(p)
