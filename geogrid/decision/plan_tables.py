"""What a chosen plan gains on fresh samples: in all, by measure, by load and by budget."""

from collections.abc import Iterable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid.decision.appraisal import Appraisal, appraise, interval
from geogrid.decision.measures import CandidateMeasures
from geogrid.decision.plan_space import PlanSamples, PlanSpace
from geogrid.decision.selection import SearchResult
from geogrid.gis.columns import names_of


@dataclass(frozen=True, eq=False)
class PlanTables:
    """The fields of a `Plan` that hold figures."""

    measures: gpd.GeoDataFrame
    loads: gpd.GeoDataFrame
    curve: pd.DataFrame
    totals: dict[str, float]


def tabulate(
    candidates: CandidateMeasures,
    space: PlanSpace,
    chosen: SearchResult,
    fresh: Iterable[PlanSamples],
) -> PlanTables:
    """Try the plan, its first steps, the plan less each step, and the other budgets' plans."""
    n = len(chosen.order)
    steps = np.zeros((n, len(space.cost)), bool)
    steps[np.arange(n), chosen.order] = True
    so_far = np.vstack([np.zeros(len(space.cost), bool), np.logical_or.accumulate(steps)])
    plan = so_far[-1]
    found = appraise(space, np.vstack([plan, so_far, plan & ~steps, chosen.plans]), fresh)
    after, built, without, others = np.split(found.losses, np.cumsum([1, n + 1, n]), axis=1)
    before, gains = built[:, :1], built[:, :-1] - built[:, 1:]

    cost = space.cost[chosen.order]
    rows = candidates.at.indices[chosen.order]
    specs = [candidates.specs[number] for number in candidates.spec[chosen.order]]
    targets = candidates.targets.table.iloc[rows]
    unseen = found.unseen * space.weights.sum()
    total = float(before.mean()) or np.nan
    measures = {
        "step": np.arange(1, n + 1),
        "measure": [spec.name for spec in specs],
        "kind": [spec.kind for spec in specs],
        "target": targets["target"].to_numpy(),
        "name": targets["name"].to_numpy(),
        "cost": cost,
        **_estimate("gain", gains, "ci_low", "ci_high"),
        "share": gains.mean(axis=0) / total,
        **_estimate("lost_without", without - after),
        "cumulative_cost": cost.cumsum(),
        "risk_left": built[:, 1:].mean(axis=0),
    }
    curve = {
        "budget": chosen.budgets,
        "cost": chosen.plans @ space.cost,
        "measures": chosen.plans.sum(axis=1),
        **_risk("risk", others, unseen),
        **_estimate("gain", before - others),
        "share": (before - others).mean(axis=0) / total,
        "targets": [
            ";".join(candidates.targets.table["target"].iloc[candidates.at.indices[one]])
            for one in chosen.plans
        ],
    }
    totals = {
        **_risk("risk_before", before, unseen),
        **_risk("risk_after", after, unseen),
        **_estimate("gain", before - after),
    }
    return PlanTables(
        gpd.GeoDataFrame(measures, geometry=candidates.targets.geometry(rows), crs=4326),
        _loads(candidates, found),
        pd.DataFrame(curve),
        {"cost": float(cost.sum())} | {name: value.item() for name, value in totals.items()},
    )


def _estimate(
    name: str, rounds: np.ndarray, low: str = "", high: str = "", floor: float = -np.inf
) -> dict[str, np.ndarray]:
    names = name, low or f"{name}_low", high or f"{name}_high"
    return dict(zip(names, np.maximum(interval(rounds), floor), strict=True))


def _risk(name: str, rounds: np.ndarray, unseen: float) -> dict[str, np.ndarray]:
    """Where no sample had a loss, the interval reaches up to what could have gone `unseen`."""
    found = _estimate(name, rounds, floor=0)
    return found | {f"{name}_high": np.where(found[name] > 0, found[f"{name}_high"], unseen)}


def _loads(candidates: CandidateMeasures, found: Appraisal) -> gpd.GeoDataFrame:
    loads = candidates.grid.loads
    columns = _estimate("before", found.before, floor=0) | _estimate("after", found.after, floor=0)
    table = pd.DataFrame(columns)
    # Where no outage was sampled, the figure is unknown but for its upper limit.
    for name in ("before", "after"):
        unseen = table[name] == 0
        table.loc[unseen, name], table.loc[unseen, f"{name}_high"] = np.nan, found.unseen
    table.loc[~loads["has_route"].to_numpy(bool)] = np.nan
    table.insert(0, "load", loads["id"])
    table.insert(1, "name", names_of(loads))
    table.insert(2, "weight", loads["weight"])
    located = gpd.GeoDataFrame(table, geometry=loads.geometry.array)
    return located.sort_values("before", ascending=False, kind="stable", ignore_index=True)
