"""One equivalent limit state for each asset under a wind that may come from several directions.

The sampler draws only normal variables, so the random direction is represented by one more normal
variable, common to all assets. This keeps each asset's probability of failure exact, and also the
probability that two identical towers fail together because they share the wind's direction. It
overstates the joint failure of lines with different bearings, so it is conservative for outages
that need several lines to fail.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, owens_t

from geogrid.fragility.curves import MAX_SCORE
from geogrid.network.margins import KNOTS, Margins

_BISECTIONS = 10


def mix_directions(by_direction: Sequence[Margins], shares: np.ndarray) -> Margins:
    """The margins of a wind that is `each[k]` with probability `shares[k]`."""
    p_by_direction = np.array([margins.p for margins in by_direction])
    p = np.minimum(shares @ p_by_direction, 1)
    given_failure = shares[:, None] * p_by_direction / np.maximum(p, 1e-300)
    demand_share = (
        given_failure * [_demand_variance_share(margins) for margins in by_direction]
    ).sum(axis=0)
    score = np.clip(ndtri(p), -MAX_SCORE, MAX_SCORE)
    direction_share = _equivalent_correlation(
        score, shares @ (p_by_direction * (1 - p_by_direction))
    )
    demand_share *= 1 - direction_share
    first = by_direction[0]
    common = direction_share + (1 - direction_share - demand_share) * first.common
    group = np.where(
        first.common > 0, first.group, max(one.group.max() for one in by_direction) + 1
    )
    return Margins(
        p=p,
        offset=score,
        slope=np.sqrt(demand_share),
        noise=np.sqrt(np.maximum(1 - demand_share, 0)),
        shared=first.shared,
        common=np.clip(common / np.maximum(1 - demand_share, 1e-12), 0, 1),
        group=group.astype(np.int32),
        row=np.full(len(p), -1, np.int32),
    )


def _demand_variance_share(margins: Margins) -> np.ndarray:
    """The fraction of each safety margin's variance that is due to demand, at the design point."""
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


def _equivalent_correlation(score: np.ndarray, only_first: np.ndarray) -> np.ndarray:
    """The correlation of standard normals X, Y with ``P(X < score < Y) = only_first``."""
    low, high = np.zeros(len(score)), np.ones(len(score))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = 2 * owens_t(score, np.sqrt((1 - middle) / (1 + middle))) > only_first
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return low
