"""The study's hazards on a grid, and the situations that they make."""

import re
import zlib
from collections.abc import Sequence

import numpy as np

from geogrid.diagnostics import assume, warn
from geogrid.grid.model import Grid
from geogrid.hazard.loading import Chances, Hazard, Loading
from geogrid.network.simulation import Exposure, Situation
from geogrid.study import earthquake, mapped, wear, wind
from geogrid.study.schema.earthquake import EarthquakeSpec
from geogrid.study.schema.study import AnyHazard, Study
from geogrid.study.schema.wind import WindSpec

ALL = "all"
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
        calm = [case for case, loading in hazard.cases.items() if _is_calm(loading)]
        if calm:
            warn(
                "hazard.zero_everywhere",
                f"'{hazard.name}' is zero at every asset in case {', '.join(calm)}. Check that "
                "the map covers the grid, and that its band or column is the right one.",
            )
    return [*hazards, wear.build(study.wear, grid)] if study.wear else hazards


def _is_calm(loading: Loading | Chances) -> bool:
    return not np.any(loading.intensity > 0 if isinstance(loading, Loading) else loading.p)


def stream_of(hazard: Hazard) -> int:
    """A hazard's own stream of random numbers, which adding another hazard does not change."""
    return zlib.crc32(hazard.name.encode("utf-8"))


def is_return_period(case: str) -> bool:
    """Whether a case is named by a number of years."""
    return re.fullmatch(r"[0-9]+(\.[0-9]+)?", case) is not None


def situations_of(hazards: Sequence[Hazard]) -> dict[tuple[str, str], Situation]:
    """By (case, hazard): each hazard alone, then `all`. Return periods come first, in order."""
    cases = list(dict.fromkeys(case for hazard in hazards for case in hazard.cases))
    cases.sort(key=lambda case: float(case) if is_return_period(case) else float("inf"))
    constant = {
        hazard.name: Exposure(hazard.always.margins, hazard.correlation, stream_of(hazard))
        for hazard in hazards
        if hazard.always
    }
    situations: dict[tuple[str, str], Situation] = {}
    for case in cases or [_NO_EVENT] * bool(constant):
        present = {
            hazard.name: Exposure(hazard.cases[case].margins, hazard.correlation, stream_of(hazard))
            for hazard in hazards
            if case in hazard.cases
        }
        if len(present) > 1 and is_return_period(case):
            assume(
                "hazard.envelope",
                "For a return period, `all` puts every hazard of that period together at once. "
                "It is an envelope, far rarer than any one of them.",
            )
        present |= constant
        situations |= {(case, name): (exposure,) for name, exposure in present.items()}
        situations[case, ALL] = tuple(present.values())
    return situations
