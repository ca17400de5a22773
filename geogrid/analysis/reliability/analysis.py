"""Why each load is at risk: routes.csv, cut_sets.csv, bounds.csv and the bounds of their parts."""

import numpy as np
import pandas as pd

from geogrid.analysis.base import Run
from geogrid.analysis.reliability import component_bounds
from geogrid.analysis.reliability.load_bounds import load_bounds
from geogrid.analysis.reliability.published_bounds import PublishedBounds
from geogrid.cases import Key
from geogrid.network.simulation import Tally, failure_probabilities
from geogrid.network.structure.altay2019 import mode_bounds
from geogrid.network.structure.enumeration import (
    RoutesAndCutSets,
    SetCounter,
    cut_set_table,
    route_table,
    set_chances,
)
from geogrid.network.structure.guaranteed import GuaranteedBounds, guaranteed_bounds, work_for_each
from geogrid.network.structure.sections import Range
from geogrid.report.narrative import reliability
from geogrid.study.explain.choice import check_case, explained_keys, phrase
from geogrid.study.leading import leading_key


def tallies(run: Run) -> dict[str, Tally]:
    """List the routes and cut sets, so that the samples can count their failures."""
    spec, keys = run.study.explain, explained_keys(run)
    if not (spec.enabled and keys):
        return {}
    check_case(spec.case, keys, "explain.case")
    run.progress("routes and cut sets", 0.0)
    chances = {case: failure_probabilities(run.combinations[key]) for case, key in keys.items()}
    ranking = chances[spec.case] if spec.case else np.mean(list(chances.values()), axis=0)
    fallible = np.any([p > 0 for p in chances.values()], axis=0)
    lists = RoutesAndCutSets.search(run.grid.network, ranking, fallible, spec.limit, spec.effort)
    run.kept["explain"] = lists, PublishedBounds(run.grid, lists, fallible)
    return {"explain": SetCounter(lists, list(keys.values()))}


def apply(run: Run) -> None:
    if "explain" not in run.kept:
        return
    lists, published = run.kept.pop("explain")
    grid, spec, keys = run.grid, run.study.explain, explained_keys(run)
    routes, cuts, loads, sections, assets = {}, {}, [], [], []
    for number, (case, key) in enumerate(keys.items()):
        run.progress("reliability bounds", number / len(keys))
        combination = run.combinations[key]
        modes = Range(*mode_bounds([exposure.margins.p for exposure in combination]))
        true = _guaranteed(run, key, lists, work_for_each(len(keys), spec.effort))
        known = true.sections if true else Range.unknown(len(grid.sections))
        routes[case], cuts[case] = set_chances(
            true.routes if true else Range.unknown(len(lists.routes.group)),
            true.cuts if true else Range.unknown(len(lists.cuts.group)),
            run.counts[key].tallies["explain"],
        )
        loads.append(load_bounds(run, key, lists, published, modes, true))
        sections.append(
            component_bounds.section_bounds(grid, key, published.sections(modes), known)
        )
        assets.append(component_bounds.asset_bounds(grid, key, modes))

    tables, ranked_by = run.results.tables, [spec.case] if spec.case else list(keys)
    bounds = pd.concat(loads).sort_index(kind="stable")
    tables["routes"] = route_table(grid, lists, routes, ranked_by)
    tables["cut_sets"] = cut_set_table(grid, lists, cuts, ranked_by)
    tables["bounds"] = bounds.reset_index(drop=True)
    for name, frames in (
        ("section_bounds", sections),
        ("asset_bounds", assets),
        ("equivalent_towers", list(component_bounds.line_variances(grid, run.hazards))),
    ):
        if any(map(len, frames)):
            tables[name] = pd.concat(frames, ignore_index=True)

    lead = keys.get(spec.case or leading_key(run)[0], next(iter(keys.values())))
    run.results.findings["why"] += [
        *reliability.likeliest_cut(run, lead, lists, cuts[lead[0]]),
        *reliability.short_lists(lists),
        *reliability.misses(run, bounds),
    ]
    meaning = f"The chances of failure are by case, such as {phrase(run, lead)}."
    run.results.captions |= {
        "cut_sets": f"Minimal cut sets: sections that darken a load if all fail. {meaning}",
        "routes": f"Routes from a source to each load, the safest first. {meaning}",
        "bounds": "Reliability by each method. Only the guaranteed rows are true bounds: "
        "route_overlap and route_distance are approximations, and fundamental errs on the "
        "unsafe side under correlation.",
    }


def _guaranteed(
    run: Run, key: Key, lists: RoutesAndCutSets, max_work: int
) -> GuaranteedBounds | None:
    """The second-order bounds, unless a fragility falls as its demand rises, which voids them."""
    combination, found = run.combinations[key], run.outages[key]
    if not all(exposure.margins.monotone for exposure in combination):
        return None
    risk = np.zeros(len(lists.cuts.listings))
    risk[lists.group] = np.nan_to_num(np.fmax(found.p, found.bound_low))
    return guaranteed_bounds(run.grid.network, combination, lists, risk, max_work)
