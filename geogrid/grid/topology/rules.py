"""The tolerances by which layers are joined, and the user's corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

TOUCH_M = 1.0
"""Places this close are the same place."""


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The `[topology]` table of a study, whose schema describes each key."""

    snap_m: float
    passing_m: float
    source_km: float
    load_km: float
    tower_m: float
    span_m: float | None
    fill_towers: bool | None
    connect: Sequence[tuple[str, str]]
    separate: Sequence[tuple[str, str]]
    attach: Mapping[str, Sequence[str]]
    place: Mapping[str, tuple[float, float]]
    voltages: Mapping[str, Sequence[float]]
    same_towers: Sequence[tuple[str, str]]
    cables: Sequence[str]
    keep: Sequence[str]
    drop: Sequence[str]

    @property
    def inside_m(self) -> float:
        """A line end this close to a substation is in it, whatever else it touches."""
        return min(max(self.passing_m, TOUCH_M), self.reach_m)

    @property
    def reach_m(self) -> float:
        """The snapping distance, never so small that rounding parts what was drawn together."""
        return max(self.snap_m, 0.01)
