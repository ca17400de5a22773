"""The reliability bounds of Altay (2019), and its two adjustments for correlation.

Altay, U. (2019). Multi-Hazard Reliability of Electric Power Transmission Networks with Spatially
Correlated Components. MSc thesis, Middle East Technical University.

The thesis speaks of reliabilities. These functions take and return probabilities of failure, the
lower first, which stays accurate for rare events; 1 - low is the upper reliability.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtr, ndtri

from geogrid.field.correlation import Correlation
from geogrid.network.structure.sections import (
    Floats,
    minus_log_survival,
    reduce_rows,
    series_bounds,
)


def mode_bounds(modes: ArrayLike) -> tuple[Floats, Floats]:
    """Bound each asset's failure over its modes (rows): perfect correlation, and independence."""
    p = np.atleast_2d(np.asarray(modes, float))
    low = p.max(axis=0)
    return low, np.maximum(low, -np.expm1(-minus_log_survival(p).sum(axis=0)))


def cut_set_bounds(
    cuts: sparse.csr_array, owners: sparse.csr_array, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Bound each load's outage as a series of its cut sets (Tables 5.13 and 5.14).

    A cut set's two probabilities are products over its sections, as if these were independent.
    Correlation makes them fail together more often, so the higher value can be too low.

    Parameters
    ----------
    cuts
        Cut sets by sections.
    owners
        Loads by cut sets.
    low, high
        Bounds on each section's probability of failure.
    """
    return series_bounds(owners, *(reduce_rows(np.multiply, cuts, p, 1.0) for p in (low, high)))


def element_range(
    members: sparse.csr_array, is_tower: np.ndarray, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Return the failure probability of each section's best and worst tower (Table 5.21).

    The best takes the lower bound over its modes and the worst the higher. A failure of the line as
    a whole, such as wear per km, counts as one more mode of every tower.
    """
    best = reduce_rows(np.minimum, members, np.where(is_tower, low, np.inf), np.inf)
    worst = reduce_rows(np.maximum, members, high * is_tower, 0.0)
    whole_low, whole_high = series_bounds(members, low * ~is_tower, high * ~is_tower)
    best = np.maximum(np.where(np.isfinite(best), best, 0), whole_low)
    return best, worst + (1 - worst) * whole_high


def adjustment_factor(n_routes: ArrayLike, mean_correlation: ArrayLike) -> Floats:
    """Return sqrt(n / (1 + rho (n - 1))), the ratio of a system's beta to its elements'.

    Grigoriu and Turkstra (1979) derived it for n ductile members in parallel. The thesis applies
    it to each line, a series of towers, so the results are approximations and not bounds.
    """
    n = np.asarray(n_routes, float)
    return np.sqrt(n / (1 + np.asarray(mean_correlation) * (n - 1)))


def adjusted(p: ArrayLike, factor: ArrayLike) -> Floats:
    """Return the probability of failure after multiplying its reliability index by `factor`."""
    return ndtr(ndtri(np.asarray(p, float)) * factor)


def shared_sections(routes: Sequence[Sequence[int]]) -> Floats:
    """Return how many sections each two routes have in common (Tables 5.17 and 5.18)."""
    column = {section: i for i, section in enumerate({s for route in routes for s in route})}
    uses = np.zeros((len(routes), len(column)))
    for row, route in zip(uses, routes, strict=True):
        row[[column[section] for section in route]] = 1
    return uses @ uses.T


def overlap_correlation(routes: Sequence[Sequence[int]]) -> float:
    """Return the mean, over pairs of routes, of shared sections over all sections on any route.

    This is the mean of Tables 5.19 and 5.20 without the diagonal. One route has correlation 1.
    """
    n, sections = len(routes), len({section for route in routes for section in route})
    if n < 2 or not sections:
        return 1.0
    shared = shared_sections(routes)
    return float(shared.sum() - shared.trace()) / (n * (n - 1) * sections)


def mean_distance_correlation(distances: Floats) -> Correlation:
    """Return the exponential correlation whose scale of fluctuation is the mean distance."""
    return Correlation("exponential", max(float(np.mean(distances)), 1e-9))
