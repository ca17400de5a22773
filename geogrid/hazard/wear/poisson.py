"""Wear-out: defects that arrive as a Poisson process (Altay 2019, chapter 5)."""

import numpy as np
from numpy.typing import ArrayLike

HOURS_A_YEAR = 8766.0


def defect_probability(rate_per_year: ArrayLike, years: float) -> np.ndarray:
    """Return the chance of at least one defect within `years`: 1 - exp(-rate years)."""
    return -np.expm1(-np.asarray(rate_per_year, float) * years)


def unavailability(rate_per_year: ArrayLike, repair_hours: float) -> np.ndarray:
    """Return the share of time under repair: rate r / (1 + rate r), for a mean repair time r.

    This is the steady state of the two-state model (Billinton and Allan 1992, chapter 9).
    """
    down = np.asarray(rate_per_year, float) * repair_hours / HOURS_A_YEAR
    return down / (1 + down)
