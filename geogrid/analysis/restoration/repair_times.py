"""From `[restoration]` and the assets' damage states to the repair time of each asset."""

from typing import TypeGuard

import numpy as np

from geogrid.analysis.restoration.repairs import ASSUMED, HAZUS, Repairs, RepairTime
from geogrid.analysis.spec import RepairTimeSpec, RestorationSpec
from geogrid.diagnostics import assume
from geogrid.fragility.assignment import DamageStateFragility, FragilityAssignment
from geogrid.hazard.scenario import FailureProbabilities, HazardScenario

_UNGRADED = "extensive"
_STATES = list(HAZUS["substation"])


def repair_times(
    spec: RestorationSpec, kinds: np.ndarray, scenarios: list[HazardScenario | FailureProbabilities]
) -> Repairs:
    """The repair times of assets of the given kinds, when failed by some hazards together."""
    can_fail = sum((scenario.margins.p for scenario in scenarios), np.zeros(len(kinds))) > 0
    times: list[RepairTime] = []
    columns = []
    for kind in (*HAZUS, *ASSUMED):
        own, given = (kinds == kind) & can_fail, getattr(spec, kind)
        if not own.any():
            continue
        if given is None and kind in HAZUS:
            times += HAZUS[kind].values()
            columns += list(_damage_states(kind, own, scenarios))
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


def _damage_states(
    kind: str, own: np.ndarray, scenarios: list[HazardScenario | FailureProbabilities]
) -> np.ndarray:
    """States by assets: each Hazus state's share of the failures of the `own` assets."""
    chance = np.zeros((len(_STATES), len(own)))
    for scenario in scenarios:
        ungraded = scenario.margins.p * own
        for assigned in scenario.fragility if isinstance(scenario, HazardScenario) else ():
            if (
                isinstance(scenario, HazardScenario)
                and own[assigned.rows].any()
                and _is_hazus(assigned)
            ):
                chance[:, assigned.rows] += _exactly(scenario, assigned)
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


def _is_hazus(assigned: FragilityAssignment) -> TypeGuard[DamageStateFragility]:
    return isinstance(assigned, DamageStateFragility) and set(assigned.states or [""]) <= set(
        _STATES
    )


def _exactly(scenario: HazardScenario, assigned: DamageStateFragility) -> np.ndarray:
    """States by the assignment's assets: the chance of just that state, if it ends service."""
    reached = np.zeros((len(_STATES) + 1, len(assigned.rows)))
    for state, p in scenario.damage_states(assigned).items():
        reached[_STATES.index(state)] = p
    # A state that the fragility leaves out is reached with the next worse one.
    exactly = -np.diff(np.maximum.accumulate(reached[::-1])[::-1], axis=0)
    exactly[: _STATES.index(assigned.state)] = 0
    return exactly
