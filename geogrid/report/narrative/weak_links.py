"""Tables, layers and sentences on the weak links of one combination."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from geogrid._util import words
from geogrid._util.words import percent
from geogrid.grid.targets import Targets
from geogrid.network.estimate import wilson
from geogrid.network.importance import RiskReduction
from geogrid.network.simulation import Counts
from geogrid.report.charts.model import Chart, Series

FEWEST_OUTAGES = 30
"""Sampled outages below which nothing is said of their causes or their length."""

FEWEST_HITS = 10
"""Samples below which a figure would be off by a third or more, and is left out."""

_LAYERS = {
    "weak_substations": ("substation", "source"),
    "weak_lines": ("line",),
    "weak_stretches": ("stretch",),
}
_MOST_MAPPED = 500


def links_by_load(
    targets: Targets,
    risk_reduction: RiskReduction,
    counts: Counts,
    alone: sparse.csr_array,
    most: int,
) -> pd.DataFrame:
    """Each load's `most` leading substations and lines, and as many stretches."""
    pairs = risk_reduction.spared.tocoo()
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


def links_overall(
    targets: Targets, risk_reduction: RiskReduction, counts: Counts, alone: sparse.csr_array
) -> pd.DataFrame:
    """The weighted outage that each target's safety would remove, indexed by the target's row."""
    weights, n = targets.grid.loads["weight"].to_numpy(float), counts.samples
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


def link_layers(targets: Targets, overall: pd.DataFrame) -> dict[str, gpd.GeoDataFrame]:
    """The leading rows of each kind, with their geometry."""
    layers = {}
    for name, kinds in _LAYERS.items():
        rows = overall[overall["kind"].isin(kinds)]
        rows = rows.groupby(["case", "hazard"], sort=False).head(_MOST_MAPPED)
        if len(rows):
            shapes = targets.geometry(rows.index.to_numpy())
            layers[name] = gpd.GeoDataFrame(rows.reset_index(drop=True), geometry=shapes, crs=4326)
    return layers


def link_sentences(overall: pd.DataFrame, phrase: str) -> list[str]:
    """One for each of the top three of a combination, and one if they leave most risk untouched."""
    whole = overall[overall["kind"] != "stretch"]
    sentences = []
    top = whole.head(4).to_dict("records")
    for link, following in zip(top[:3], [*top[1:], None], strict=False):
        text = (
            f"Weak link {link['rank']} in {phrase}: {_label(link)}. Made safe, it would remove "
            f"{percent(link['share'])} of the risk."
        )
        if following and link["ci_low"] < following["ci_high"]:
            text += " The samples are too few to tell it from the next."
        if link["single_point"]:
            text += " It is a single point of failure."
        own = overall[(overall["kind"] == "stretch") & (overall["line"] == link["line"])]
        if len(own) > 1 and own["ci_low"].iloc[0] > own["ci_high"].iloc[1]:
            text += f" Its worst stretch is {own['target'].iloc[0].replace('..', ' to ')}."
        sentences.append(text)
    if whole["share"].sum() < 0.5:
        sentences.append(
            f"In {phrase}, most outages have several causes at once, so that no one substation or "
            "line would prevent them. `geogrid plan` finds the sets that would."
        )
    return sentences


def link_chart(overall: pd.DataFrame, phrase: str) -> Chart:
    """Bars for the leading substations and lines of a combination."""
    top = overall[overall["kind"] != "stretch"].head(10)
    scale = 100 * top["share"] / top["risk_removed"]
    values = (top[column] * scale for column in ("risk_removed", "ci_low", "ci_high"))
    names = [words.capital(_label(link)) for link in top.to_dict("records")]
    return Chart(
        "weak_links",
        f"Weak links in {phrase}",
        "",
        "Risk removed if made safe (%)",
        [Series("", names, next(values), next(values), next(values), "bars")],
        caption="The share of the expected weighted outage that would go if each alone could not "
        "fail, with its 95% interval. The shares do not add up to 100%.",
        topic="why",
    )


def _label(link: dict) -> str:
    named = link["name"].startswith(link["target"])
    return f"{link['kind']} {link['name']}" + ("" if named else f" ({link['target']})")
