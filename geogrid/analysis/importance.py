"""Weak links, ranked by their risk reduction, and how many loads are unserved at once."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geogrid._util import words
from geogrid._util.progress import Progress
from geogrid.analysis.base import FEWEST_HITS, FEWEST_OUTAGES, Analysis, Sampling
from geogrid.analysis.spec import WeakLinksSpec
from geogrid.analysis.system import SystemModel
from geogrid.cases import Case, Key
from geogrid.diagnostics import warn
from geogrid.grid.targets import Targets, find_targets
from geogrid.network.changes import unpack
from geogrid.network.estimate import wilson
from geogrid.network.importance import Importance, RiskReduction, single_points
from geogrid.network.simulation import Counts, Tally
from geogrid.network.spec import AnalysisSpec
from geogrid.network.supply.base import NetworkState
from geogrid.output import Output

_MANY_LOADS = 200
_LAYERS = {
    "weak_substations": ("substation", "source"),
    "weak_lines": ("line",),
    "weak_stretches": ("stretch",),
}
_MOST_MAPPED = 500
_COLUMNS = [
    *("case", "hazard", "rank", "kind", "target", "name", "risk_removed", "ci_low", "ci_high"),
    *("share", "single_point", "samples", "line", "sections"),
]


@dataclass(frozen=True)
class _RiskReductionTally:
    importance: Importance
    keys: frozenset[Key]

    def __call__(self, key: Key, state: NetworkState) -> RiskReduction | None:
        return self.importance.risk_reduction(state.batch.failed) if key in self.keys else None


def _count_unserved(key: Key, state: NetworkState) -> np.ndarray:
    """The samples in which exactly 0, 1, 2 ... loads are unserved."""
    unserved = unpack(state.unserved[:, state.unserved.any(axis=0)])[: len(state.batch)]
    return np.bincount(np.count_nonzero(unserved, axis=1), minlength=state.unserved.shape[1] + 1)


@dataclass(eq=False)
class WeakLinkAnalysis(Analysis):
    """Gives `weak_links`, `weak_links_overall`, `loads_dark`, `single_points` and their layers.

    The detail `sampled_outages` counts the samples of the leading case that had any outage.
    """

    spec: WeakLinksSpec
    title, needs_monotone_supply = "weak links", True

    def prepare(self, system: SystemModel, settings: AnalysisSpec) -> dict[str, Tally]:
        grid = system.grid
        self._targets = find_targets(grid, self.spec.stretch_towers)
        if not system.combinations:
            return {}
        weights = grid.loads["weight"].to_numpy(float)
        importance = Importance(grid.network, self._targets.assets, weights)
        tally = _RiskReductionTally(importance, frozenset(system.distinct.values()))
        return {"weak_links": tally, "loads_dark": _count_unserved}

    def output(self, sampling: Sampling, progress: Progress) -> Output:
        progress("weak links", 0.0)
        grid, targets, counts = sampling.system.grid, self._targets, sampling.counts
        alone, output = single_points(grid.network, targets.assets), Output()
        if counts:
            most = self.spec.per_load or (20 if len(grid.loads) <= _MANY_LOADS else 5)
            routed = int(grid.network.has_route.sum())
            by_load = sampling.by_case(
                lambda key: _links_by_load(targets, counts[key], alone, most)
            )
            overall = sampling.by_case(lambda key: _links_overall(targets, counts[key], alone))
            together = sampling.by_case(lambda key: _unserved_together(counts[key], routed))
            tables = {
                "weak_links": by_load[["load", *_COLUMNS]],
                "weak_links_overall": overall[_COLUMNS],
                "loads_dark": together[["case", "hazard", *together.columns[:-2]]],
            }
            output.tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
            output.layers = _link_layers(targets, overall[_COLUMNS])
            seen = counts[sampling.leading_key].tallies["loads_dark"][1:].sum()
            output.details["sampled_outages"] = seen
            _warn_of_unranked(sampling)
        output.tables["single_points"] = _single_points(targets, alone)
        return output


def _warn_of_unranked(sampling: Sampling) -> None:
    routed = sampling.system.grid.network.has_route
    unranked = {
        key: (sampling.counts[key].unserved < FEWEST_OUTAGES)
        & (sampling.outages[key].bound_high > 0)
        & routed
        for key in sampling.system.distinct.values()
    }
    cases = [Case.parse(key[0]).phrase(key[1]) for key, few in unranked.items() if few.any()]
    if cases:
        loads = int(np.any(list(unranked.values()), axis=0).sum())
        warn(
            "weak_links.few_outages",
            f"Weak links are not ranked for {words.count(loads, 'load')} in "
            f"{words.prose_list(cases)}: fewer than {FEWEST_OUTAGES} samples had an outage. Raise "
            "`samples`, or go by the cut sets and single_points.csv.",
        )


def _unserved_together(counts: Counts, routed: int) -> pd.DataFrame:
    """The probability that at least 1, 2, 3 ... loads are unserved at once."""
    hits = np.cumsum(counts.tallies["loads_dark"][:0:-1])[::-1][:routed]
    # One row of none seen gives the limit for all that follow.
    hits = hits[: np.count_nonzero(hits) + 1]
    low, high = wilson(hits, counts.samples)
    p = np.where(hits >= FEWEST_HITS, hits / counts.samples, np.nan)
    k = np.arange(1, len(hits) + 1)
    return pd.DataFrame({"at_least": k, "probability": p, "ci_low": low, "ci_high": high})


def _single_points(targets: Targets, alone: sparse.csr_array) -> pd.DataFrame:
    pairs = alone.T.tocsr().sorted_indices().tocoo()
    table = targets.table[["kind", "target", "name"]].astype("category").iloc[pairs.col]
    table.insert(0, "load", targets.grid.loads["id"].to_numpy()[pairs.row])
    return table[table["kind"] != "stretch"].reset_index(drop=True)


def _links_by_load(
    targets: Targets,
    counts: Counts,
    alone: sparse.csr_array,
    most: int,
) -> pd.DataFrame:
    """Each load's `most` leading substations and lines, and as many stretches."""
    pairs = counts.tallies["weak_links"].spared.tocoo()
    sound = (pairs.data >= FEWEST_HITS) & (counts.unserved[pairs.col] >= FEWEST_OUTAGES)
    row, load, hits = pairs.row[sound], pairs.col[sound], pairs.data[sound]
    ranking = 2 * load + (targets.table["kind"] == "stretch").to_numpy()[row]
    order = np.lexsort((row, -hits, ranking))
    rank = 1 + np.arange(len(order)) - np.searchsorted(ranking[order], ranking[order])
    row, load, hits = (values[order[rank <= most]] for values in (row, load, hits))
    low, high = wilson(hits, counts.samples)
    return (
        targets.table.iloc[row]
        .assign(rank=rank[rank <= most], load=targets.grid.loads["id"].to_numpy()[load])
        .assign(risk_removed=hits / counts.samples, ci_low=low, ci_high=high)
        .assign(share=hits / counts.unserved[load], samples=hits)
        .assign(single_point=alone[row, load] if len(row) else False)
    )


def _links_overall(targets: Targets, counts: Counts, alone: sparse.csr_array) -> pd.DataFrame:
    """The weighted outage that each target's safety would remove, indexed by the target's row."""
    weights, n = targets.grid.loads["weight"].to_numpy(float), counts.samples
    risk_reduction: RiskReduction = counts.tallies["weak_links"]
    mean = risk_reduction.spared @ weights / n
    half = 1.96 * np.sqrt(np.maximum(risk_reduction.squares / n - mean**2, 0) / n)
    table = targets.table.assign(
        risk_removed=mean,
        ci_low=np.maximum(mean - half, 0),
        ci_high=mean + half,
        share=mean / (counts.unserved @ weights / n or 1),
        samples=risk_reduction.samples,
        single_point=np.diff(alone.indptr) > 0,
        stretch=targets.table["kind"] == "stretch",
    )
    enough = counts.tallies["loads_dark"][1:].sum() >= FEWEST_OUTAGES
    table = table[(risk_reduction.samples >= FEWEST_HITS) & enough]
    table = table.sort_values(["stretch", "risk_removed"], ascending=[True, False], kind="stable")
    return table.assign(rank=table.groupby("stretch").cumcount() + 1).drop(columns="stretch")


def _link_layers(targets: Targets, overall: pd.DataFrame) -> dict[str, gpd.GeoDataFrame]:
    """The leading rows of each kind, with their geometry."""
    layers = {}
    for name, kinds in _LAYERS.items():
        rows = overall[overall["kind"].isin(kinds)]
        rows = rows.groupby(["case", "hazard"], sort=False).head(_MOST_MAPPED)
        if len(rows):
            shapes = targets.geometry(rows.index.to_numpy())
            layers[name] = gpd.GeoDataFrame(rows.reset_index(drop=True), geometry=shapes, crs=4326)
    return layers
