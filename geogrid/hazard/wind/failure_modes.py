"""Curves made of other curves: a tower with its wire, and a curve of pressure as one of speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from geogrid.fragility.curves import AnyOf, Curve, Lognormal

# A mode this many standard deviations stronger than the other adds under 1e-5 of the failures,
_APART = 4.5
# provided that its curve passes the other's only beyond this score.
_CROSSING = 8.0


def either(tower: Curve, wire: Curve) -> list[tuple[np.ndarray | slice, Curve]]:
    """Failure in either mode, as curves for parts of the assets.

    Usually one of the two is far the stronger, and the other alone is much cheaper to work with.
    """
    if not (isinstance(tower, Lognormal) and isinstance(wire, Lognormal)):
        return [(slice(None), AnyOf((tower, wire)))]
    values = np.broadcast_arrays(tower.median, tower.dispersion, wire.median, wire.dispersion)
    first, second = np.array(values[:2]), np.array(values[2:])
    only_first, only_second = _governs(first, second), _governs(second, first)
    both = ~(only_first | only_second)
    return [
        (only_first, Lognormal(*first[:, only_first])),
        (only_second, Lognormal(*second[:, only_second])),
        (both, _Pair((Lognormal(*first[:, both]), Lognormal(*second[:, both])))),
    ]


def _governs(weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """Where the mode `strong` adds nothing. Each has a row of medians and one of dispersions."""
    least = np.maximum(_APART * np.hypot(weak[1], strong[1]), _CROSSING * (strong[1] - weak[1]))
    return np.log(strong[0] / weak[0]) > least


def of_speed(curve: Curve, coefficient: np.ndarray, error: float) -> Curve:
    """A curve of the pressure ``coefficient * speed**2``, whose ln is in doubt by `error`."""
    if isinstance(curve, Lognormal):
        return Lognormal(np.sqrt(curve.median / coefficient), np.hypot(curve.dispersion, error) / 2)
    scores, weights = np.polynomial.hermite_e.hermegauss(9 if error else 1)
    return _OfSpeed(curve, np.outer(np.exp(error * scores), coefficient), weights / weights.sum())


def part_of(curve: Curve, own: np.ndarray, count: int) -> Curve:
    """A curve whose parameters run over `count` assets, for those at the places `own`."""
    if len(own) == count:
        return curve
    if isinstance(curve, Lognormal):
        return Lognormal(
            *(np.broadcast_to(x, count)[own] for x in (curve.median, curve.dispersion))
        )
    return _Part(curve, own, count)


class _Pair(AnyOf):
    """Two modes, whose chance needs no logarithms."""

    def probability(self, intensity: ArrayLike) -> np.ndarray:
        first, second = (mode.probability(intensity) for mode in self.modes)
        return first + second - first * second


@dataclass(frozen=True, eq=False)
class _OfSpeed(Curve):
    """`coefficients` has a row for each of the `chances`."""

    curve: Curve
    coefficients: np.ndarray
    chances: np.ndarray

    def score(self, intensity: ArrayLike) -> np.ndarray:
        square = np.maximum(intensity, 0.0) ** 2
        logs = np.stack([log_ndtr(self.curve.score(c * square)) for c in self.coefficients], -1)
        with np.errstate(divide="ignore"):
            return ndtri_exp(np.minimum(logsumexp(logs, axis=-1, b=self.chances), 0))


@dataclass(frozen=True, eq=False)
class _Part(Curve):
    curve: Curve
    own: np.ndarray
    count: int

    def score(self, intensity: ArrayLike) -> np.ndarray:
        spread = np.ones((*np.shape(intensity)[:-1], self.count))
        spread[..., self.own] = intensity
        return self.curve.score(spread)[..., self.own]
