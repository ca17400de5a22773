"""Where the risk comes from, and how many loads are unserved at once."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from geogrid._util import words
from geogrid.analysis.base import Run
from geogrid.cases import Case, Key
from geogrid.diagnostics import warn
from geogrid.grid.targets import Targets, find_targets
from geogrid.network.changes import unpack
from geogrid.network.estimate import wilson
from geogrid.network.importance import Importance, RiskReduction, single_points
from geogrid.network.simulation import Counts, Tally
from geogrid.network.supply.base import NetworkState
from geogrid.report.narrative import weak_links
from geogrid.report.narrative.weak_links import FEWEST_HITS, FEWEST_OUTAGES
from geogrid.study.leading import distinct_keys, leading_key, situation_tables

_MANY_LOADS = 200
_COLUMNS = [
    *("case", "hazard", "rank", "kind", "target", "name", "risk_removed", "ci_low", "ci_high"),
    *("share", "single_point", "samples", "line", "sections"),
]


@dataclass(frozen=True)
class _Spared:
    importance: Importance
    keys: frozenset[Key]

    def __call__(self, key: Key, state: NetworkState) -> RiskReduction | None:
        return self.importance.risk_reduction(state.batch.failed) if key in self.keys else None


def _count_dark(key: Key, state: NetworkState) -> np.ndarray:
    """The samples in which exactly 0, 1, 2 ... loads are unserved."""
    unserved = unpack(state.unserved[:, state.unserved.any(axis=0)])[: len(state.batch)]
    return np.bincount(np.count_nonzero(unserved, axis=1), minlength=state.unserved.shape[1] + 1)


def tallies(run: Run) -> dict[str, Tally]:
    spec, grid = run.study.weak_links, run.grid
    if not spec.enabled:
        return {}
    targets = run.kept["weak_links"] = find_targets(grid, spec.stretch_towers)
    if not run.combinations:
        return {}
    importance = Importance(grid.network, targets.assets, grid.loads["weight"].to_numpy(float))
    keys = frozenset(distinct_keys(run).values())
    return {"weak_links": _Spared(importance, keys), "loads_dark": _count_dark}


def apply(run: Run) -> None:
    spec, results = run.study.weak_links, run.results
    if not spec.enabled:
        return
    run.progress("weak links", 0.0)
    targets = run.kept.pop("weak_links")
    alone = single_points(run.grid.network, targets.assets)
    if run.counts:
        _add_weak_links(run, targets, alone)
        _add_loads_dark(run)
    else:
        results.findings["why"].append(
            "Weak links are ranked for a return period or a named event, and this study has none."
        )
    results.tables["single_points"] = table = _single_points(targets, alone)
    if len(table):
        results.captions["single_points"] = (
            "Single points of failure: one failed asset cuts the load off, whatever the hazard."
        )
        results.findings["why"].append(
            f"{table['load'].nunique():,} of {words.count(len(run.grid.loads), 'load')} can be cut "
            "off by the failure of a single asset (single_points.csv)."
        )


def _add_weak_links(run: Run, targets: Targets, alone: sparse.csr_array) -> None:
    results = run.results
    most = run.study.weak_links.per_load or (20 if len(run.grid.loads) <= _MANY_LOADS else 5)

    def found(key: Key) -> tuple[Targets, RiskReduction, Counts, sparse.csr_array]:
        return targets, run.counts[key].tallies["weak_links"], run.counts[key], alone

    by_load = situation_tables(run, lambda key: weak_links.links_by_load(*found(key), most))
    overall = situation_tables(run, lambda key: weak_links.links_overall(*found(key)))[_COLUMNS]
    results.tables["weak_links"] = by_load[["load", *_COLUMNS]].reset_index(drop=True)
    results.tables["weak_links_overall"] = overall.reset_index(drop=True)
    results.layers |= weak_links.link_layers(targets, overall)

    case, hazard = key = leading_key(run)
    phrase = Case.parse(case).phrase(hazard)
    if run.counts[key].tallies["loads_dark"][1:].sum() >= FEWEST_OUTAGES:
        leading = overall[(overall["case"] == case) & (overall["hazard"] == hazard)]
        results.findings["why"][:0] = weak_links.link_sentences(leading, phrase)
        if (leading["kind"] != "stretch").any():
            results.charts.append(weak_links.link_chart(leading, phrase))
            results.captions["weak_links_overall"] = (
                "Weak links: the expected weighted outage that would go if each could not fail."
            )
    elif run.outages[key].bound_high[run.grid.network.has_route].any():
        results.findings["why"].insert(
            0, f"In {phrase}, too few samples had an outage to rank the weak links."
        )
    _warn_of_unranked(run)


def _warn_of_unranked(run: Run) -> None:
    unranked = {
        key: (run.counts[key].unserved < FEWEST_OUTAGES) & (run.outages[key].bound_high > 0)
        for key in distinct_keys(run).values()
    }
    routed = run.grid.network.has_route
    cases = [
        Case.parse(key[0]).phrase(key[1]) for key, few in unranked.items() if few[routed].any()
    ]
    if cases:
        loads = int((np.any(list(unranked.values()), axis=0) & routed).sum())
        warn(
            "weak_links.few_outages",
            f"Weak links are not ranked for {words.count(loads, 'load')} in "
            f"{words.prose_list(cases)}: fewer than {FEWEST_OUTAGES} samples had an outage. Raise "
            "`samples`, or go by the cut sets and single_points.csv.",
        )


def _add_loads_dark(run: Run) -> None:
    routed = int(run.grid.network.has_route.sum())

    def at_least(key: Key) -> pd.DataFrame:
        counts = run.counts[key]
        hits = np.cumsum(counts.tallies["loads_dark"][:0:-1])[::-1][:routed]
        # One row of none seen gives the limit for all that follow.
        hits = hits[: np.count_nonzero(hits) + 1]
        low, high = wilson(hits, counts.samples)
        p = np.where(hits >= FEWEST_HITS, hits / counts.samples, np.nan)
        k = np.arange(1, len(hits) + 1)
        return pd.DataFrame({"at_least": k, "probability": p, "ci_low": low, "ci_high": high})

    table = situation_tables(run, at_least).reset_index(drop=True)
    run.results.tables["loads_dark"] = table[["case", "hazard", *table.columns[:-2]]]
    case, hazard = leading_key(run)
    seen = table[(table["case"] == case) & (table["hazard"] == hazard)].dropna()
    if len(seen) > 1:
        # Two, and the most that still has a chance of a half, and of 1 in 20.
        seen = seen.iloc[1:]
        likely = [seen[seen["probability"] >= p].tail(1) for p in (0.5, 0.05)]
        shown = pd.concat([seen.head(1), *likely]).drop_duplicates("at_least")
        every = "both" if routed == 2 else f"all {routed:,}"
        parts = [
            f"{words.chance(p)} that {f'at least {k:,} of the {routed:,}' if k < routed else every}"
            " loads lose supply together"
            for k, p in zip(shown["at_least"], shown["probability"], strict=True)
        ]
        run.results.findings["risk"].append(
            f"In {Case.parse(case).phrase(hazard)}, the chance is {words.prose_list(parts)}."
        )


def _single_points(targets: Targets, alone: sparse.csr_array) -> pd.DataFrame:
    pairs = alone.T.tocsr().sorted_indices().tocoo()
    table = targets.table[["kind", "target", "name"]].astype("category").iloc[pairs.col]
    table.insert(0, "load", targets.grid.loads["id"].to_numpy()[pairs.row])
    return table[table["kind"] != "stretch"].reset_index(drop=True)
