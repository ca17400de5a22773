"""The `[wear]` table as a hazard that joins every case."""

import numpy as np
import pandas as pd

from geogrid._util.words import suggest
from geogrid.cases import WEAR
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.field.correlation import Correlation
from geogrid.gis.columns import numbers
from geogrid.grid.model import Grid
from geogrid.hazard.base import Hazard
from geogrid.hazard.scenario import FailureProbabilities
from geogrid.hazard.wear.poisson import defect_probability, unavailability
from geogrid.hazard.wear.spec import WearSpec


def build(spec: WearSpec, grid: Grid) -> Hazard:
    """Give each line section, or each tower, its independent chance of a defect."""
    lines = grid.sections[grid.sections["kind"] == "line"]
    own_asset = pd.Index(grid.assets["id"]).get_indexer(lines["id"])
    rates = _line_rates(spec, lines, grid.assets.iloc[own_asset])

    rate = np.zeros(len(grid.assets))
    if spec.per == "tower":
        members = grid.network.members[lines.index.to_numpy()]
        # A tower that carries two lines is still one tower: it takes the higher rate.
        np.maximum.at(rate, members.indices, np.repeat(rates, np.diff(members.indptr)))
        rate[(grid.assets["kind"] != "tower").to_numpy()] = 0
        bare = lines["id"][(lines["towers"] == 0).to_numpy() & (rates > 0)]
        if len(bare):
            warn(
                "wear.lines_without_towers",
                f"Wear is counted per tower, so {len(bare)} line sections with no tower, such as "
                f"{bare.iloc[0]}, never wear out. Count it per km to include them.",
            )
    elif spec.per == "km":
        rate[own_asset] = rates * lines["length_km"].to_numpy()
    else:
        length = lines["length_km"].clip(lower=1e-9)
        share = length / length.groupby(lines["line"]).transform("sum")
        by_itself = lines["id"].isin(list(spec.lines)) & (lines["id"] != lines["line"])
        rate[own_asset] = rates * np.where(by_itself, 1.0, share)

    if spec.exposure_years is not None:
        p = defect_probability(rate, spec.exposure_years)
        assume(
            "wear.no_repair",
            f"Wear counts a line as failed if it has any defect in {spec.exposure_years:g} "
            "year(s), with no repair, in every case.",
        )
    else:
        assert spec.repair_hours is not None
        p = unavailability(rate, spec.repair_hours)
    return Hazard(WEAR, "probability", None, Correlation(), always=FailureProbabilities(p))


def _line_rates(spec: WearSpec, lines: pd.DataFrame, assets: pd.DataFrame) -> np.ndarray:
    """Return each line section's rate: by id, else from the column, else the common one."""
    known = sorted({*lines["line"], *lines["id"]})
    for line in sorted(spec.lines.keys() - set(known)):
        hint = suggest(line, known) if len(known) < 20 else "Use an id of the lines layer."
        raise InputError(f"wear.lines names '{line}', which is no line", remedy=hint)

    rates = np.array(
        [
            spec.lines.get(section, spec.lines.get(line, np.nan))
            for section, line in zip(lines["id"], lines["line"], strict=True)
        ]
    )
    if spec.column is not None:
        rates = np.where(np.isnan(rates), _column_rates(spec.column, assets), rates)
    if spec.rate is not None:
        rates = np.where(np.isnan(rates), spec.rate, rates)
    missing = lines["line"][np.isnan(rates)].unique()
    if len(missing):
        raise InputError(
            f"{len(missing)} line(s) have no wear rate, among them {missing[0]}",
            remedy="Set wear.rate for the rest; it may be 0.",
        )
    return rates


def _column_rates(column: str, assets: pd.DataFrame) -> np.ndarray:
    """Read the rates from a column of the lines. Empty cells stay unknown."""
    lines = pd.DataFrame(assets).dropna(axis=1, how="all").assign(id=assets["line"])
    try:
        rates = numbers(lines, column)
    except InputError as error:
        error.problem = f"in the lines, for wear.column, {error.problem}"
        raise
    for row in np.flatnonzero((rates < 0) | np.isinf(rates)):
        raise InputError(
            f"{rates[row]:g} in the column '{column}' is no wear rate",
            feature=f"line {lines['id'].iloc[row]}",
            remedy="Give defects a year as a number, 0 or more.",
        )
    return rates
