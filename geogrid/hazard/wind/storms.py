"""The winds over which a yearly rate is summed: storm footprints, or a climate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from geogrid._util.progress import Progress, silent
from geogrid._util.threads import in_threads
from geogrid.field.correlation import Correlation
from geogrid.hazard.site_intensity import SiteIntensity, dispersion_of
from geogrid.hazard.wind.conditional_sampler import ConditionalSampler
from geogrid.hazard.wind.extremes import from_moments
from geogrid.hazard.wind.ice_quadrature import LognormalIce
from geogrid.hazard.wind.rose import wind_axes
from geogrid.hazard.wind.scenario import WindScenario
from geogrid.network.model import Network

# Limit states are kept for this many pairs of asset and event, and worked out anew beyond.
_KEPT = 2_000_000


@dataclass(frozen=True, eq=False)
class Wind:
    """One wind that occurs `rate` times a year."""

    rate: float
    cause: str
    scenario: WindScenario

    def by_sector(self, rose: ArrayLike | None, *, named: bool) -> Iterator["Wind"]:
        """This wind from each direction of a rose, if there is one, for all assets alike."""
        if rose is None or not self.scenario.feels_direction:
            yield self
            return
        for direction, share, name in wind_axes(rose):
            cause = f"{self.cause} from {name}" if named else self.cause
            yield Wind(self.rate * share, cause, replace(self.scenario, direction_deg=direction))

    def by_ice(self, probability: float, ice: LognormalIce) -> list["Wind"]:
        """This wind bare, and under each thickness of an ice that has some probability.

        The ice is at the same quantile of its local distribution at all assets.
        """
        scores, weights = ice.quadrature(self.scenario.ice_bends(), self.scenario.breaking_ice())
        winds = [
            Wind(
                self.rate * probability * weight,
                f"{self.cause} with ice",
                replace(self.scenario, ice_mm=ice.at(score)),
            )
            for score, weight in zip(scores, weights, strict=True)
        ]
        bare = replace(self, rate=self.rate * (1 - probability))
        return [bare, *winds] if probability < 1 else winds


class Storms:
    """An `EventSet` of winds."""

    def __init__(self, winds: Sequence[Wind]) -> None:
        self.rates = np.array([wind.rate for wind in winds])
        self.causes = np.array([wind.cause for wind in winds], object)
        self._scenarios = [wind.scenario for wind in winds]
        self._sums: tuple[np.ndarray, np.ndarray] | None = None

    def scenario(self, event: int) -> WindScenario:
        """The demand of one event, and the fragilities that meet it."""
        scenario = self._scenarios[event]
        return scenario if event * len(scenario.intensity) < _KEPT else replace(scenario)

    def _totals(self, progress: Progress = silent) -> tuple[np.ndarray, np.ndarray]:
        """Failures a year by asset, and failed assets by event. The first call works them out."""
        if self._sums is None:
            count = len(self.rates)
            by_asset, by_event = np.zeros(len(self._scenarios[0].intensity)), np.zeros(count)
            for event, p in enumerate(in_threads(self._chances, range(count))):
                by_asset += self.rates[event] * p
                by_event[event] = p.sum()
                progress(f"each asset under {count:,} winds", (event + 1) / count)
            self._sums = by_asset, by_event
        return self._sums

    def _chances(self, event: int) -> np.ndarray:
        return self.scenario(event).margins.p

    @property
    def asset_rates(self) -> np.ndarray:
        """Each asset's failures a year, computed and not sampled."""
        return self._totals()[0]

    @property
    def failures(self) -> np.ndarray:
        """The expected number of assets that each event fails."""
        return self._totals()[1]

    @property
    def severity(self) -> np.ndarray:
        """A bound on each event's chance of an outage."""
        return np.clip(self.failures, 1e-300, 1)

    def sampler(
        self, network: Network, correlation: Correlation, seed: int, stream: int, progress: Progress
    ) -> ConditionalSampler:
        """The sampler of these winds, which sees failures however rare they are."""
        self._totals(progress)
        return ConditionalSampler(network, self, correlation, seed, stream)


def wind_demand(family: str, mean: np.ndarray, std: np.ndarray) -> SiteIntensity:
    """The demand of a family of `extremes.FAMILIES` that has these moments at each asset."""
    cov = np.divide(std, mean, out=np.zeros(len(mean)), where=mean > 0)
    if family == "gumbel":
        return SiteIntensity(mean, cov, "gumbel")
    if family == "lognormal":
        return SiteIntensity(mean / np.sqrt(1 + cov**2), dispersion_of(cov))
    return _Skewed(mean, np.maximum(cov, 1e-3), family)  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class _Skewed(SiteIntensity):
    """A Weibull or gamma demand, by its mean and coefficient of variation."""

    @cached_property
    def _relative(self) -> Any:
        return from_moments(self.distribution, 1.0, self.spread)

    def at(self, score: ArrayLike) -> np.ndarray:
        return self.centre * self._relative.isf(ndtr(-np.asarray(score, float)))

    def score(self, intensity: ArrayLike) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -ndtri(self._relative.sf(np.divide(intensity, self.centre)))
