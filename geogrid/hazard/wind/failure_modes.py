"""Derived fragility curves: a tower in series with its wire, and pressure converted to speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from geogrid.fragility.curves import AnyOf, Curve, Lognormal

# A mode is neglected if its median is this many standard deviations above the other's and the two
# curves cross only beyond this normal score. It then adds less than 1e-5 of the failures.
_MIN_SEPARATION = 4.5
_MIN_CROSSING_SCORE = 8.0


def series_of_modes(tower: Curve, wire: Curve) -> list[tuple[np.ndarray | slice, Curve]]:
    """Failure of the tower or the wire, as pairs of a selection of the assets and its curve.

    Usually one mode is far stronger than the other. The weaker one is then used alone, because a
    lognormal curve has a closed-form limit state.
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
        (both, _TwoModes((Lognormal(*first[:, both]), Lognormal(*second[:, both])))),
    ]


def _governs(weak: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """Where the mode `strong` is negligible. Each mode is a row of medians and of dispersions."""
    least = np.maximum(
        _MIN_SEPARATION * np.hypot(weak[1], strong[1]), _MIN_CROSSING_SCORE * (strong[1] - weak[1])
    )
    return np.log(strong[0] / weak[0]) > least


def pressure_to_speed(curve: Curve, coefficient: np.ndarray, dispersion: float) -> Curve:
    """Convert a curve of the pressure ``coefficient * speed**2`` to a curve of wind speed.

    `dispersion` is the standard deviation of the logarithm of the coefficient.
    """
    if isinstance(curve, Lognormal):
        return Lognormal(
            np.sqrt(curve.median / coefficient), np.hypot(curve.dispersion, dispersion) / 2
        )
    scores, weights = np.polynomial.hermite_e.hermegauss(9 if dispersion else 1)
    return _SpeedCurve(
        curve, np.outer(np.exp(dispersion * scores), coefficient), weights / weights.sum()
    )


def select_assets(curve: Curve, rows: np.ndarray, count: int) -> Curve:
    """Restrict a curve that has parameters for `count` assets to the assets in `rows`."""
    if len(rows) == count:
        return curve
    if isinstance(curve, Lognormal):
        return Lognormal(
            *(np.broadcast_to(x, count)[rows] for x in (curve.median, curve.dispersion))
        )
    return _AssetSubset(curve, rows, count)


class _TwoModes(AnyOf):
    """Two independent modes, for which the direct formula is quicker than that of `AnyOf`."""

    def probability(self, intensity: ArrayLike) -> np.ndarray:
        first, second = (mode.probability(intensity) for mode in self.modes)
        return first + second - first * second


@dataclass(frozen=True, eq=False)
class _SpeedCurve(Curve):
    """A curve of pressure averaged over quadrature nodes: one row of `coefficients` per weight."""

    curve: Curve
    coefficients: np.ndarray
    weights: np.ndarray

    def score(self, intensity: ArrayLike) -> np.ndarray:
        square = np.maximum(intensity, 0.0) ** 2
        logs = np.stack([log_ndtr(self.curve.score(c * square)) for c in self.coefficients], -1)
        with np.errstate(divide="ignore"):
            return ndtri_exp(np.minimum(logsumexp(logs, axis=-1, b=self.weights), 0))


@dataclass(frozen=True, eq=False)
class _AssetSubset(Curve):
    """Any curve over `count` assets, evaluated only for those in `rows`."""

    curve: Curve
    rows: np.ndarray
    count: int

    def score(self, intensity: ArrayLike) -> np.ndarray:
        padded = np.ones((*np.shape(intensity)[:-1], self.count))
        padded[..., self.rows] = intensity
        return self.curve.score(padded)[..., self.rows]
