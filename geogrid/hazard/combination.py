"""The study's hazards on a grid, and the combinations that they make."""

import zlib
from collections.abc import Sequence

import numpy as np

from geogrid.cases import ALL, Case
from geogrid.diagnostics import assume, warn
from geogrid.grid.model import Grid
from geogrid.hazard import mapped
from geogrid.hazard.scenario import FailureProbabilities, Hazard, HazardScenario
from geogrid.hazard.seismic import build as earthquake
from geogrid.hazard.seismic.spec import EarthquakeSpec
from geogrid.hazard.wear import build as wear
from geogrid.hazard.wind import build as wind
from geogrid.hazard.wind.spec import WindSpec
from geogrid.network.simulation import HazardCombination, HazardMargins
from geogrid.study.spec import AnyHazard, Study

# The one case of a study that has wear and nothing else.
_NO_EVENT = "normal"


def build_hazard(spec: AnyHazard, grid: Grid) -> Hazard:
    """One hazard, with its maps read."""
    if isinstance(spec, EarthquakeSpec):
        return earthquake.build(spec, grid)
    if isinstance(spec, WindSpec):
        return wind.build(spec, grid)
    return mapped.build_chances(spec, grid)


def build_hazards(study: Study, grid: Grid) -> list[Hazard]:
    """Every hazard of the study, wear last."""
    hazards = [build_hazard(spec, grid) for spec in study.hazard]
    for hazard in hazards:
        calm = [case for case, scenario in hazard.cases.items() if _is_calm(scenario)]
        if calm:
            warn(
                "hazard.zero_everywhere",
                f"'{hazard.name}' is zero at every asset in case {', '.join(calm)}. Check that "
                "the map covers the grid, and that its band or column is the right one.",
            )
    return [*hazards, wear.build(study.wear, grid)] if study.wear else hazards


def _is_calm(scenario: HazardScenario | FailureProbabilities) -> bool:
    return not np.any(
        scenario.intensity > 0 if isinstance(scenario, HazardScenario) else scenario.p
    )


def stream_of(hazard: Hazard) -> int:
    """A hazard's own stream of random numbers, which adding another hazard does not change."""
    return zlib.crc32(hazard.name.encode("utf-8"))


def combinations_of(hazards: Sequence[Hazard]) -> dict[tuple[str, str], HazardCombination]:
    """By (case, hazard): each hazard alone, then `all`. Return periods come first, in order."""
    cases = list(dict.fromkeys(case for hazard in hazards for case in hazard.cases))
    cases.sort(key=lambda case: float(case) if Case.parse(case).years else float("inf"))
    constant = {
        hazard.name: HazardMargins(hazard.always.margins, hazard.correlation, stream_of(hazard))
        for hazard in hazards
        if hazard.always
    }
    combinations: dict[tuple[str, str], HazardCombination] = {}
    for case in cases or [_NO_EVENT] * bool(constant):
        present = {
            hazard.name: HazardMargins(
                hazard.cases[case].margins, hazard.correlation, stream_of(hazard)
            )
            for hazard in hazards
            if case in hazard.cases
        }
        if len(present) > 1 and Case.parse(case).years:
            assume(
                "hazard.envelope",
                "For a return period, `all` puts every hazard of that period together at once. "
                "It is an envelope, far rarer than any one of them.",
            )
        present |= constant
        combinations |= {(case, name): (exposure,) for name, exposure in present.items()}
        combinations[case, ALL] = tuple(present.values())
    return combinations
