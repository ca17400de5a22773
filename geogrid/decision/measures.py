"""From measures and options to the assets that each would change, and its price."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from geogrid._util import words
from geogrid._util.words import suggest
from geogrid.cases import ALL
from geogrid.decision.new_lines import add_line
from geogrid.decision.spec import BaseMeasureSpec
from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.grid.model import Grid
from geogrid.grid.targets import Targets, find_rows, find_targets
from geogrid.network.changes import incidence


@dataclass(frozen=True, eq=False)
class CandidateMeasures:
    """Candidates: each is one of the `specs`, done at one or more targets.

    Attributes
    ----------
    targets
        Those of the grid with every candidate line in it.
    spec
        For each candidate, the number of its spec.
    at
        Candidates by targets.
    counted
        Each load's weight, or 0 if it has no route today: a run gives no figure for such a load.
    """

    specs: Sequence[BaseMeasureSpec]
    targets: Targets
    spec: np.ndarray
    at: sparse.csr_array
    counted: np.ndarray

    @property
    def grid(self) -> Grid:
        return self.targets.grid

    @property
    def assets(self) -> sparse.csr_array:
        """Candidates by assets."""
        return self.at @ self.targets.assets

    @property
    def cost(self) -> np.ndarray:
        """Of each candidate. A tower that carries two of its lines is paid for once."""
        prices = np.array(
            [[s.cost or 0, s.cost_per_km or 0, s.cost_per_tower or 0] for s in self.specs]
        )
        lengths = self.grid.sections["length_km"].fillna(0).to_numpy(float)
        towers = (self.grid.assets["kind"] == "tower").to_numpy(float)
        amounts = (
            np.diff(self.at.indptr),
            self.at @ self.targets.sections @ lengths,
            self.assets @ towers,
        )
        return (prices[self.spec] * np.column_stack(amounts)).sum(axis=1)


def list_candidates(
    hazards: Sequence[str], grid: Grid, specs: Sequence[BaseMeasureSpec], *, whole: bool
) -> CandidateMeasures:
    """A candidate for each spec at each of its targets or, if `whole`, at all of them together."""
    for measure in specs:
        check_hazard_name(measure.hazard, hazards, f"'{measure.name}'")
    counted = _weights(grid)
    for measure in specs:
        grid = add_line(grid, measure) if measure.is_new else grid
    targets = find_targets(grid)
    table = targets.table
    new = (table["kind"] == "line") & table["target"].isin([w.name for w in specs if w.is_new])
    rows = [_rows(measure, table[new if measure.is_new else ~new]) for measure in specs]
    spec = np.repeat(np.arange(len(specs)), [len(own) for own in rows])
    candidate, spec = (spec, np.arange(len(specs))) if whole else (np.arange(len(spec)), spec)
    at = incidence(candidate, np.concatenate(rows), (len(spec), len(table)))
    return CandidateMeasures(specs, targets, spec, at, counted)


def _rows(measure: BaseMeasureSpec, table: pd.DataFrame) -> list[int]:
    """The targets of a work. Doing nothing has none."""
    if measure.is_new:
        return list(table.index[table["target"] == measure.name])
    if measure.kind is None:
        return []
    ids = table["target"][table["kind"] == measure.kind]
    if ids.empty:
        raise InputError(
            f"the grid has no {measure.kind}",
            feature=f"'{measure.name}'",
            remedy="Change its `kind`.",
        )
    return find_rows(ids, measure.targets or list(ids), measure.kind, f"'{measure.name}'")


def _weights(grid: Grid) -> np.ndarray:
    routed = grid.network.has_route
    weights = grid.loads["weight"].to_numpy(float) * routed
    if not weights.any():
        raise InputError(
            "no load has both a weight and a route to a source, so there is no loss to lessen",
            remedy="See `geogrid check`, and the loads' `weight` column.",
        )
    if not routed.all():
        warn(
            "plan.loads_without_route",
            f"Plans and costs leave out {words.count(int((~routed).sum()), 'load')} with no route "
            "to a source even before any hazard. See `geogrid check`.",
        )
    return weights


def check_hazard_name(name: str | None, hazards: Sequence[str], where: str) -> None:
    """Refuse a name that is neither one of the hazards nor `all`."""
    known = [*hazards, ALL]
    if name is not None and name not in known:
        raise InputError(f"no hazard is named '{name}'", feature=where, remedy=suggest(name, known))
