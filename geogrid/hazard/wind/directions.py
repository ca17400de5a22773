"""One limit state for each asset under a wind that may come from several directions.

The engine knows normal scores only, so the choice of direction becomes one more of them, common
to all assets. Each asset keeps its exact chance of failure, and two like towers their chance of
failing together through the direction alone. But lines that run different ways then fail together
more often than they should, so outages that need several lines are overstated.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, owens_t

from geogrid.fragility.curves import SURE
from geogrid.network.margins import KNOTS, Margins

_HALVINGS = 10


def over_directions(each: Sequence[Margins], shares: np.ndarray) -> Margins:
    """The margins of a wind that is `each[k]` with probability `shares[k]`."""
    chances = np.array([margins.p for margins in each])
    p = np.minimum(shares @ chances, 1)
    naming_study_file = shares[:, None] * chances / np.maximum(p, 1e-300)
    of_demand = (naming_study_file * [_share_of_demand(margins) for margins in each]).sum(axis=0)
    score = np.clip(ndtri(p), -SURE, SURE)
    of_direction = _correlation(score, shares @ (chances * (1 - chances)))
    of_demand *= 1 - of_direction
    first = each[0]
    common = of_direction + (1 - of_direction - of_demand) * first.common
    group = np.where(first.common > 0, first.group, max(one.group.max() for one in each) + 1)
    return Margins(
        p=p,
        offset=score,
        slope=np.sqrt(of_demand),
        noise=np.sqrt(np.maximum(1 - of_demand, 0)),
        shared=first.shared,
        common=np.clip(common / np.maximum(1 - of_demand, 1e-12), 0, 1),
        group=group.astype(np.int32),
        row=np.full(len(p), -1, np.int32),
    )


def _share_of_demand(margins: Margins) -> np.ndarray:
    """The demand's part of each margin's variance, near the likeliest point of failure."""
    slope = margins.slope.copy()
    rows = np.flatnonzero(margins.row >= 0)
    if len(rows):
        beta, step = np.clip(margins.beta[rows], -6, 6), KNOTS[1] - KNOTS[0]
        cosine = np.full(len(rows), 0.7)
        for _ in range(3):
            piece = ((beta * cosine - KNOTS[0]) / step).astype(int)
            table = margins.row[rows]
            rise = margins.tables[table, piece + 1] - margins.tables[table, piece]
            slope[rows] = margins.slope[rows] * rise / step
            cosine = slope[rows] / np.maximum(np.hypot(slope[rows], margins.noise[rows]), 1e-300)
    return slope**2 / np.maximum(slope**2 + margins.noise**2, 1e-300)


def _correlation(score: np.ndarray, only_first: np.ndarray) -> np.ndarray:
    """The correlation at which, of two normals, just the first is under `score` this often."""
    low, high = np.zeros(len(score)), np.ones(len(score))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = 2 * owens_t(score, np.sqrt((1 - middle) / (1 + middle))) > only_first
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return low
