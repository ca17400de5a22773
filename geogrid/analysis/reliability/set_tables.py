"""The tables of routes and of cut sets. With no case to rank by, they keep the order found."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from geogrid.grid.model import Grid
from geogrid.network.structure.enumeration import RoutesAndCutSets, SectionSets, SetProbabilities
from geogrid.network.structure.sections import (
    Floats,
    Ints,
)

Join = Callable[[list[str]], object]
"""Makes one cell of the ids of a set's sections."""


def route_table(
    grid: Grid,
    lists: RoutesAndCutSets,
    chances: Mapping[str, SetProbabilities],
    ranked_by: list[str],
    join: Join = ";".join,
) -> pd.DataFrame:
    """Return routes.csv: each load's routes from source to load, the safest first."""
    sections, routes = grid.sections, lists.routes
    is_line = (sections["kind"] == "line").to_numpy()
    length = routes.sections @ np.where(is_line, sections["length_km"], 0.0)
    shown = ~sections["kind"].isin(["junction", "link"]).to_numpy()
    columns = {"sections": _names(grid, routes, shown, join), "length_km": length.round(3)}
    risk = sum(np.fmin(chances[c].estimate, chances[c].high) for c in ranked_by) / max(
        len(ranked_by), 1
    )
    return _table(grid, lists.group, routes, "route", columns, chances, risk)


def cut_set_table(
    grid: Grid,
    lists: RoutesAndCutSets,
    chances: Mapping[str, SetProbabilities],
    ranked_by: list[str],
    join: Join = ";".join,
) -> pd.DataFrame:
    """Return cut_sets.csv: each load's minimal cut sets, the likeliest first."""
    cuts = lists.cuts
    names = _names(grid, cuts, np.ones(cuts.n_sections, bool), join)
    columns = {"sections": names, "order": np.diff(cuts.sections.indptr)}
    risk = sum(np.fmax(chances[c].estimate, chances[c].low) for c in ranked_by) / max(
        len(ranked_by), 1
    )
    return _table(grid, lists.group, cuts, "cut_set", columns, chances, -risk)


def _names(grid: Grid, sets: SectionSets, shown: np.ndarray, join: Join) -> np.ndarray:
    ids, keep = grid.sections["id"].tolist(), shown.tolist()
    every = (one for listing in sets.listings for one in listing.sets)
    return np.fromiter((join([ids[s] for s in one if keep[s]]) for one in every), object)


def _table(
    grid: Grid,
    group: Ints,
    sets: SectionSets,
    number: str,
    columns: dict[str, np.ndarray],
    chances: Mapping[str, SetProbabilities],
    rank: Floats | float,
) -> pd.DataFrame:
    """Repeat each group's rows, in the order of `rank`, for each of its loads."""
    of_loads = sets.owners[group]
    rows = np.lexsort([np.broadcast_to(rank, len(sets.group)), sets.group])[of_loads.indices]
    load = np.repeat(np.arange(len(group)), sets.sizes[group])
    table = {
        "load": grid.loads["id"].to_numpy()[load],
        number: 1 + np.arange(len(load)) - of_loads.indptr[load],
        **{name: values[rows] for name, values in columns.items()},
        "complete": sets.complete[group[load]],
    }
    table |= {f"p_fail_{case}": each.estimate[rows] for case, each in chances.items()}
    for case, each in chances.items():
        table |= {f"p_low_{case}": each.low[rows], f"p_high_{case}": each.high[rows]}
    return pd.DataFrame(table)
