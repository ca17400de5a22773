"""How long a failed asset takes to repair."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import log_ndtr


@dataclass(frozen=True)
class RepairTime:
    """The distribution of one crew's time on one asset. A normal time below zero is zero."""

    mean_days: float
    sigma_days: float
    distribution: Literal["lognormal", "normal", "exponential"] = "lognormal"

    def hours(self, score: np.ndarray) -> np.ndarray:
        """The time at standard normal scores."""
        if self.distribution == "normal":
            return 24 * np.maximum(self.mean_days + self.sigma_days * score, 0)
        if self.distribution == "exponential":
            return -24 * self.mean_days * log_ndtr(-score)
        variance = np.log1p((self.sigma_days / self.mean_days) ** 2)
        return 24 * self.mean_days * np.exp(np.sqrt(variance) * score - variance / 2)


HAZUS = {
    "substation": {
        "slight": RepairTime(1.0, 0.5, "normal"),
        "moderate": RepairTime(3.0, 1.5, "normal"),
        "extensive": RepairTime(7.0, 3.5, "normal"),
        "complete": RepairTime(30.0, 15.0, "normal"),
    },
    "source": {
        "slight": RepairTime(0.5, 0.1, "normal"),
        "moderate": RepairTime(3.6, 3.6, "normal"),
        "extensive": RepairTime(22.0, 21.0, "normal"),
        "complete": RepairTime(65.0, 30.0, "normal"),
    },
}
"""FEMA's Hazus-MH MR4, Table 8.22.a, by damage state, as a secondary source quotes it."""

ASSUMED = {"tower": RepairTime(3.0, 1.5), "line": RepairTime(1.0, 0.5)}
"""Hazus has no times for these. They are assumptions, and not from any source."""


@dataclass(frozen=True, eq=False)
class Repairs:
    """The repair time of every asset: one of `times`, with the chances in its row of `shares`."""

    times: tuple[RepairTime, ...]
    shares: np.ndarray

    def mixed(self, time: RepairTime, share: np.ndarray) -> "Repairs":
        """The same, but for a share of each asset's failures, which take another time."""
        shares = np.column_stack([self.shares[:, : len(self.times)] * (1 - share[:, None]), share])
        return Repairs((*self.times, time), shares.astype(np.float32))

    @cached_property
    def _certain(self) -> np.ndarray:
        """Which of the times each asset has, or -1 where it may have several."""
        return np.where(self.shares.max(axis=1) < 1, -1, self.shares.argmax(axis=1))

    def draw(self, assets: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Independent times for some failed assets, and what a survey would expect, in hours."""
        which = self._certain[assets]
        mixed = np.flatnonzero(which < 0)
        passed = self.shares[assets[mixed]].cumsum(axis=1)[:, :-1] <= rng.random((len(mixed), 1))
        which[mixed] = passed.sum(axis=1)
        hours = rng.standard_normal(len(assets))
        for number, time in enumerate(self.times):
            hours[which == number] = time.hours(hours[which == number])
        return hours, np.array([24 * time.mean_days for time in self.times])[which]
