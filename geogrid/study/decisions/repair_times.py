"""From `[restoration]` and the assets' damage states to the repair time of each asset."""

from typing import TypeGuard

import numpy as np

from geogrid.decision.repairs import ASSUMED, HAZUS, Repairs, RepairTime
from geogrid.diagnostics import assume
from geogrid.hazard.loading import Assigned, Chances, Loading
from geogrid.study.components.fragility import Graded
from geogrid.study.schema.decision import RepairTimeSpec, RestorationSpec

_UNGRADED = "extensive"
_STATES = list(HAZUS["substation"])


def repair_times(
    spec: RestorationSpec, kinds: np.ndarray, loadings: list[Loading | Chances]
) -> Repairs:
    """The repair times of assets of the given kinds, when failed by some hazards together."""
    can_fail = sum((loading.margins.p for loading in loadings), np.zeros(len(kinds))) > 0
    times: list[RepairTime] = []
    columns = []
    for kind in (*HAZUS, *ASSUMED):
        own, given = (kinds == kind) & can_fail, getattr(spec, kind)
        if not own.any():
            continue
        if given is None and kind in HAZUS:
            times += HAZUS[kind].values()
            columns += list(_damage_states(kind, own, loadings))
        else:
            times.append(_one_time(kind, given))
            columns.append(own)
        if kind in HAZUS and (given is None or isinstance(given, str)):
            assume(
                "restoration.hazus_times",
                f"A {kind}'s repair time is that of Hazus-MH MR4 (Table 8.22.a, as a secondary "
                "source quotes it), which is for earthquake damage in the United States.",
            )
    return Repairs(tuple(times), np.array(columns or [can_fail], np.float32).T)


def with_wear(repairs: Repairs, hours: float, worn: np.ndarray, struck: np.ndarray) -> Repairs:
    """Add the repairs of wear, given each asset's chances of failing by it and by other hazards.

    In the two-state model that gives `worn`, the time that a repair has left is exponential.
    """
    assume(
        "restoration.wear_time",
        f"A line that is out through wear is back after an exponential time with a mean of "
        f"{hours:g} hours (wear.repair_hours).",
    )
    # An asset that a hazard fails as well takes the hazard's time.
    only = worn * (1 - struck)
    share = only / np.maximum(only + struck, 1e-300)
    return repairs.mixed(RepairTime(hours / 24, hours / 24, "exponential"), share)


def _one_time(kind: str, given: object) -> RepairTime:
    if isinstance(given, str):
        return HAZUS[kind][given]
    if isinstance(given, RepairTimeSpec):
        return RepairTime(given.mean_days, given.sigma_days, given.distribution)
    time = ASSUMED[kind]
    assume(
        "restoration.assumed_time",
        f"A failed {'tower' if kind == 'tower' else 'conductor or cable'} is assumed to take one "
        f"crew {time.mean_days:g} ± {time.sigma_days:g} days (lognormal). This is not a published "
        f"figure: set `{kind}` under [restoration].",
    )
    return time


def _damage_states(kind: str, own: np.ndarray, loadings: list[Loading | Chances]) -> np.ndarray:
    """States by assets: each Hazus state's share of the failures of the `own` assets."""
    chance = np.zeros((len(_STATES), len(own)))
    for loading in loadings:
        ungraded = loading.margins.p * own
        for assigned in loading.fragility if isinstance(loading, Loading) else ():
            if isinstance(loading, Loading) and own[assigned.rows].any() and _is_hazus(assigned):
                chance[:, assigned.rows] += _exactly(loading, assigned)
                ungraded[assigned.rows] = 0
        chance[_STATES.index(_UNGRADED)] += ungraded
        if ungraded.any():
            assume(
                "restoration.assumed_state",
                f"A failed {kind} whose fragility has no Hazus damage states is repaired as for "
                f"{_UNGRADED} damage. Set `{kind}` under [restoration] to change this.",
            )
    total = chance.sum(axis=0)
    return chance / np.where(total > 0, total, 1)


def _is_hazus(assigned: Assigned) -> TypeGuard[Graded]:
    return isinstance(assigned, Graded) and set(assigned.states or [""]) <= set(_STATES)


def _exactly(loading: Loading, assigned: Graded) -> np.ndarray:
    """States by the assignment's assets: the chance of just that state, if it ends service."""
    reached = np.zeros((len(_STATES) + 1, len(assigned.rows)))
    for state, p in assigned.reached(loading).items():
        reached[_STATES.index(state)] = p
    # A state that the fragility leaves out is reached with the next worse one.
    exactly = -np.diff(np.maximum.accumulate(reached[::-1])[::-1], axis=0)
    exactly[: _STATES.index(assigned.state)] = 0
    return exactly
