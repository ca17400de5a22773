"""The chance of each damage state in assets.csv, and a chart of each hazard's fragilities."""

from collections import defaultdict

import numpy as np
import pandas as pd

from geogrid.analysis.base import Run
from geogrid.cases import ALL
from geogrid.fragility.assignment import DamageStateFragility
from geogrid.fragility.curves import Curve
from geogrid.fragility.iced import IcedCurve
from geogrid.gis.units import LOG_G, canonical, convert
from geogrid.hazard.scenario import Hazard, HazardScenario
from geogrid.intensity import INTENSITIES
from geogrid.report.charts.model import Chart, Series

_MOST_CURVES = 8


def apply(run: Run) -> None:
    """Add `p_at_least_STATE` for every fragility that has several states, and the charts."""
    _add_states(run)
    for number, hazard in enumerate(run.hazards, 1):
        if chart := _chart(hazard, f"fragility_{number}"):
            run.results.charts.append(chart)


def _graded(scenario: object) -> list[DamageStateFragility]:
    fragility = scenario.fragility if isinstance(scenario, HazardScenario) else ()
    return [each for each in fragility if isinstance(each, DamageStateFragility) and len(each.rows)]


def _add_states(run: Run) -> None:
    """Each hazard has its own states, so `all` has them only where one hazard acts alone."""
    table, assets = run.results.tables["assets"], run.grid.assets
    # The table repeats one list of assets, in the grid's order, for each combination.
    listed = table.iloc[: len(table) // max(len(run.combinations), 1)]
    blocks = {key: number for number, key in enumerate(run.combinations)}
    shape = (len(blocks), len(assets))
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.full(shape, np.nan))
    for case in run.cases:
        acting = run.scenarios(case)
        for hazard, scenario in acting:
            names = [hazard.name, ALL] if len(acting) == 1 else [hazard.name]
            for graded in _graded(scenario):
                if isinstance(scenario, HazardScenario) and len(graded.states or ()) > 1:
                    cells = np.ix_(np.array([blocks[case, name] for name in names]), graded.rows)
                    for state, p in graded.reached(scenario).items():
                        columns[f"p_at_least_{state}"][cells] = p
    if columns:
        rows = pd.Index(assets["id"]).get_indexer(listed["asset"])
        for name, p in columns.items():
            table[name] = p[:, rows].ravel()


def _chart(hazard: Hazard, name: str) -> Chart | None:
    graded = _graded(next(iter(hazard.cases.values()), None))
    if not graded:
        return None
    graded.sort(key=lambda each: -len(each.rows))
    # A hazard of wind speeds may have fragilities of pressure.
    intensity = graded[0].intensity
    named = [pair for each in graded if each.intensity == intensity for pair in _named(each)]
    curves = dict(named[:_MOST_CURVES])
    own = hazard.unit if intensity == hazard.intensity else None
    measure = INTENSITIES[intensity]
    unit = own if own and canonical(own) != LOG_G else measure.base_unit
    trial = measure.axis_end(farthest=True) * np.geomspace(0.02, 1, 24)
    means = np.array([_spread(curve, trial)[0] for curve in curves.values()])
    x = np.linspace(0, trial[(means >= 0.97 * means[:, -1:]).all(axis=0).argmax()], 61)
    series = []
    for label, curve in curves.items():
        mean, low, high = _spread(curve, x)
        band = (low, high) if (high > low).any() else (None, None)
        series.append(Series(label, convert(x, measure.base_unit, unit), mean, *band))
    caption = "The chance that an asset fails, if its demand is known exactly."
    if any(each.low is not None for each in series):
        caption += " Where assets differ, the line is their mean and the band their range."
    if len(named) > len(curves):
        caption += f" These are the commonest {len(curves)} of {len(named)} curves."
    return Chart(
        name,
        f"Fragility under {hazard.name}",
        measure.axis_label(unit),
        "Chance of failure",
        series,
        caption=caption,
        topic="fragility",
    )


def _named(graded: DamageStateFragility) -> list[tuple[str, Curve]]:
    """The curve that ends service or, for towers under ice, the first and last of their table."""
    if isinstance(graded.curve, IcedCurve):
        table = graded.curve.table
        angle = ", worst angle" if table.directional else ""
        ends = np.unique(np.asarray(table.ice_mm)[[0, -1]])
        return [(f"{graded.label}, {ice:g} mm of ice{angle}", table.at(ice)) for ice in ends]
    state = f" ({graded.state} damage)" if len(graded.states or ()) > 1 else ""
    return [(graded.label + state, graded.curve)]


def _spread(curve: Curve, levels: np.ndarray) -> np.ndarray:
    """The mean, least and greatest chance of failure among the assets, at each level."""
    chances = (curve.probability(np.array([level])) for level in levels)
    return np.array([(p.mean(), p.min(), p.max()) for p in chances]).T
