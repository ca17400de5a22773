"""What the routes, cut sets and bounds say, in sentences."""

import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.analysis.base import Run
from geogrid.cases import Key
from geogrid.gis.columns import names_of
from geogrid.network.structure.enumeration import RoutesAndCutSets, SetProbabilities
from geogrid.study.explain.choice import phrase

_PUBLISHED = {
    ("fundamental",): "The fundamental bounds take the sections of a cut set as independent",
    ("route_overlap", "route_distance"): "The route_overlap and route_distance values are "
    "approximations and not true bounds",
}
# With thousands of loads, some 95% intervals miss by chance: ask for three times their reach.
_REACH = 3


def likeliest_cut(
    run: Run, key: Key, lists: RoutesAndCutSets, chances: SetProbabilities
) -> list[str]:
    """Name the likeliest cut set of the load that is most at risk."""
    found = run.outages[key]
    risk = np.where(lists.cuts.sizes[lists.group] > 0, np.fmax(found.p, found.bound_low), -1)
    load = int(np.argmax(np.nan_to_num(risk)))
    group = lists.group[load]
    own = lists.cuts.group == group
    rank = np.nan_to_num(np.fmax(chances.estimate, chances.low)[own])
    if not rank.any():
        return []
    chance = chances.estimate[own][rank.argmax()]
    sections = run.grid.sections.iloc[list(lists.cuts.listings[group].sets[rank.argmax()])]
    parts = [
        f"{kind} {name}" for kind, name in zip(sections["kind"], names_of(sections), strict=True)
    ]
    routes, cut_sets = (
        "at least " * (not sets.complete[group]) + words.count(int(sets.sizes[group]), noun)
        for sets, noun in ((lists.routes, "route"), (lists.cuts, "minimal cut set"))
    )
    figure = "" if np.isnan(chance) else f" ({words.chance(chance)})"
    return [
        f"{names_of(run.grid.loads).iloc[load]} has {routes} and {cut_sets}. In "
        f"{phrase(run, key)}, the likeliest listed is the loss of {words.prose_list(parts)}"
        f"{' together' * (len(parts) > 1)}{figure}."
    ]


def short_lists(lists: RoutesAndCutSets) -> list[str]:
    """Say for how many loads the lists are not complete."""
    parts = [
        f"the leading {name} for {words.count(short, 'load')}"
        for name, sets in (("routes", lists.routes), ("cut sets", lists.cuts))
        if (short := int((~sets.complete[lists.group]).sum()))
    ]
    if not parts:
        return []
    return [
        f"The lists are cut short: they hold only {words.prose_list(parts)}. The chances of outage "
        "do not depend on them."
    ]


def misses(run: Run, table: pd.DataFrame) -> list[str]:
    """Give the figures wherever a published method puts an outage clearly too low.

    `table` is bounds.csv, indexed by the load's number.
    """
    floor = np.zeros(len(table))
    for (case, hazard), rows in table.groupby(["case", "hazard"]).indices.items():
        found = run.outages[case, hazard]
        least = np.fmax(found.p - _REACH * (found.p - found.ci_low), found.bound_low)
        floor[rows] = least[table.index[rows]]
    missed = table[(floor > 1.01 * table["outage_high"]) & table["p_outage"].notna()]
    names, sentences = names_of(run.grid.loads), []
    for methods, reason in _PUBLISHED.items():
        own = missed[missed["method"].isin(methods)]
        if len(own):
            worst = own.iloc[int(np.argmax(own["p_outage"] - own["outage_high"]))]
            sentences.append(
                f"{reason}, and here they understate the risk of "
                f"{words.count(own['load'].nunique(), 'load')}. For {names.iloc[worst.name]} in "
                f"{phrase(run, (worst['case'], worst['hazard']))} {worst['method']} gives at most "
                f"{worst['outage_high']:.3g}, against {worst['p_outage']:.3g}."
            )
    return sentences
