"""Distributions for yearly maxima: fits, their comparison, and return levels with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy  # It loads `stats`, which is slow, only on first use.
from numpy.typing import ArrayLike
from scipy import special

from geogrid.diagnostics import warn
from geogrid.errors import InputError

FAMILIES = ("gumbel", "weibull", "gamma", "lognormal")
FEWEST_YEARS = 10
# Return periods, as multiples of the length of the record, that draw a warning and an error.
_WARN_MULTIPLE = 4
_MAX_MULTIPLE = 50
_REPLICATES = 2000


def _fit_gumbel(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Location and scale by maximum likelihood, along the last axis."""
    low = values.min(axis=-1, keepdims=True)
    x = values - low
    mean = x.mean(axis=-1, keepdims=True)
    scale = x.std(axis=-1, keepdims=True) * np.sqrt(6) / np.pi
    for _ in range(25):
        weights = special.softmax(-x / scale, axis=-1)
        centre = (weights * x).sum(axis=-1, keepdims=True)
        spread = (weights * (x - centre) ** 2).sum(axis=-1, keepdims=True)
        scale = scale - (scale - mean + centre) / (1 + spread / scale**2)
    return low - scale * np.log(np.exp(-x / scale).mean(axis=-1, keepdims=True)), scale


def _fit(family: str, values: np.ndarray) -> Any:
    """A frozen scipy distribution fitted by maximum likelihood to each row of `values`.

    scipy fits one sample at a time, which is too slow for thousands of bootstrap replicates.
    """
    if family == "gumbel":
        return scipy.stats.gumbel_r(*_fit_gumbel(values))
    logs = np.log(values)
    if family == "weibull":
        location, scale = _fit_gumbel(-logs)
        return scipy.stats.weibull_min(1 / scale, scale=np.exp(-location))
    log_mean = logs.mean(axis=-1, keepdims=True)
    if family == "lognormal":
        return scipy.stats.lognorm(logs.std(axis=-1, keepdims=True), scale=np.exp(log_mean))
    mean = values.mean(axis=-1, keepdims=True)
    gap = np.log(mean) - log_mean
    shape = 0.5 / gap
    for _ in range(12):
        shape = shape - (np.log(shape) - special.digamma(shape) - gap) / (
            1 / shape - special.polygamma(1, shape)
        )
    return scipy.stats.gamma(shape, scale=mean / shape)


def _ks_distance(distribution: Any, values: np.ndarray) -> np.ndarray:
    count = values.shape[-1]
    middles = (np.arange(count) + 0.5) / count
    return np.abs(distribution.cdf(np.sort(values)) - middles).max(axis=-1) + 0.5 / count


def from_moments(family: str, mean: ArrayLike, std: ArrayLike) -> Any:
    """The frozen scipy distribution of a family that has this mean and standard deviation."""
    mean, std = np.asarray(mean, float), np.asarray(std, float)
    if family == "gumbel":
        scale = std * np.sqrt(6) / np.pi
        return scipy.stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    variance = (std / mean) ** 2
    if family == "gamma":
        return scipy.stats.gamma(1 / variance, scale=mean * variance)
    if family == "lognormal":
        return scipy.stats.lognorm(np.sqrt(np.log1p(variance)), scale=mean / np.sqrt(1 + variance))
    power = np.geomspace(1e-4, 20, 20_000)
    log_variance = np.log(np.expm1(special.gammaln(1 + 2 * power) - 2 * special.gammaln(1 + power)))
    inverse_shape = np.exp(np.interp(np.log(variance), log_variance, np.log(power)))
    return scipy.stats.weibull_min(1 / inverse_shape, scale=mean / special.gamma(1 + inverse_shape))


@dataclass(frozen=True)
class ExtremeValueFit:
    """A distribution fitted to yearly maxima, with its parametric bootstrap `replicates`."""

    family: str
    maxima: np.ndarray
    distribution: Any
    replicates: Any
    ks_p_value: float

    def quality(self) -> dict[str, float]:
        """Moments, log-likelihood, AIC, BIC, the K-S test, and R2 of the Q-Q plot."""
        likelihood = float(self.distribution.logpdf(self.maxima).sum())
        return {
            "mean": self.distribution.mean().item(),
            "std": self.distribution.std().item(),
            "log_likelihood": likelihood,
            "aic": 4 - 2 * likelihood,
            "bic": 2 * float(np.log(self.maxima.size)) - 2 * likelihood,
            "ks": _ks_distance(self.distribution, self.maxima).item(),
            "ks_p_value": self.ks_p_value,
            "qq_r2": float(np.corrcoef(*self.quantile_pairs())[0, 1] ** 2),
        }

    def quantile_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Fitted and observed quantiles, at Gringorten's plotting positions."""
        count = self.maxima.size
        positions = (np.arange(1, count + 1) - 0.44) / (count + 0.12)
        return self.distribution.ppf(positions), np.sort(self.maxima)

    def return_levels(self, return_periods: Sequence[float]) -> pd.DataFrame:
        """The level passed with probability 1/T in a year, with its 95% interval.

        The interval is a parametric bootstrap-t, which is exact for the Gumbel, Weibull and
        lognormal families. It takes the family as known. Periods beyond 4 times the record's
        length draw a warning, and those beyond 50 times are refused.
        """
        periods = np.asarray(return_periods, float)
        _check_extrapolation(periods, self.maxima.size)
        level, width = self._level_and_width(self.distribution, periods)
        levels, widths = self._level_and_width(self.replicates, periods)
        above, below = np.quantile((levels - level) / widths, [0.975, 0.025], axis=0)
        found = np.array([level, level - above * width, level - below * width])
        level, low, high = found if self.family == "gumbel" else np.exp(found)
        return pd.DataFrame(
            {"return_period_yr": periods, "level": level, "ci_low": low, "ci_high": high}
        )

    def _level_and_width(self, fitted: Any, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return levels and the interquartile range, in logarithms unless it is Gumbel."""
        found = fitted.isf(np.r_[0.25, 0.75, 1 / periods])
        found = found if self.family == "gumbel" else np.log(found)
        return found[..., 2:], found[..., :1] - found[..., 1:2]


def _check_extrapolation(periods: np.ndarray, years: int) -> None:
    if not (periods > 1).all():
        raise InputError(f"a return period of {periods.min():g} years is not above 1")
    longest = periods.max()
    if longest > _MAX_MULTIPLE * years:
        raise InputError(
            f"{years} years of record are too few for a {longest:g}-year return level",
            remedy=f"Ask for at most {_MAX_MULTIPLE * years} years, or use a longer record.",
        )
    if longest > _WARN_MULTIPLE * years:
        warn(
            "weather.short_record",
            f"Return periods above {_WARN_MULTIPLE * years} years reach far beyond a record of "
            f"{years} years: they depend on the choice of distribution more than their "
            "intervals show.",
        )


def fit_maxima(maxima: ArrayLike, family: str = "gumbel", *, seed: int = 1) -> ExtremeValueFit:
    """Fit a two-parameter family to yearly maxima by maximum likelihood.

    The K-S p-value comes from refitting simulated samples, because the tabulated critical values
    are far too lenient when the parameters come from the data under test.
    """
    values = np.asarray(maxima, float)
    if family not in FAMILIES:
        raise InputError(f"unknown distribution {family!r}", remedy=f"Use {', '.join(FAMILIES)}.")
    if values.size < FEWEST_YEARS:
        raise InputError(
            f"return levels need {FEWEST_YEARS} complete years, and there are {values.size}",
            remedy="Use a longer record, or fill it from a neighbouring station.",
        )
    if not (values > 0).all() or np.ptp(values) < 1e-3 * values.max():
        raise InputError(
            f"yearly maxima from {values.min():g} to {values.max():g} cannot be fitted",
            remedy="They must be positive and vary; check for a stuck or saturated instrument.",
        )
    fitted = _fit(family, values)
    drawn = fitted.rvs((_REPLICATES, values.size), random_state=np.random.default_rng(seed))
    replicates = _fit(family, drawn)
    worse = (_ks_distance(replicates, drawn) >= _ks_distance(fitted, values)).sum()
    return ExtremeValueFit(
        family, values, fitted, replicates, float((worse + 1) / (_REPLICATES + 1))
    )
