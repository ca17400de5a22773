"""Fitted curves, with their confidence limits and the data behind them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from geogrid.errors import InputError
from geogrid.fragility.curves import Lognormal
from geogrid.fragility.saving import save_keys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_POINTS = 15


class Observed(NamedTuple):
    """At each intensity, how many `failed` out of how many `trials`."""

    intensity: np.ndarray
    failed: np.ndarray
    trials: np.ndarray

    def binned(self) -> tuple[np.ndarray, np.ndarray]:
        """Intensities and the fraction that failed at each, pooled into bins if there are many."""
        n = len(self.intensity)
        groups = n if n <= _MAX_POINTS else min(_MAX_POINTS, n // 4)
        group = np.arange(n) * groups // n
        trials = np.bincount(group, self.trials)
        centre = np.bincount(group, self.trials * self.intensity) / trials
        return centre, np.bincount(group, self.failed) / trials


@dataclass(frozen=True, eq=False)
class FittedCurve(Lognormal):
    """A lognormal curve, in the unit of the data to which it was fitted.

    Attributes
    ----------
    median_limits, dispersion_limits
        95% confidence limits; 0 or infinite where the data set none.
    covariance
        Of the estimates of ln median and ln dispersion.
    origin
        What it was fitted to, in words.
    """

    median: float
    dispersion: float
    median_limits: tuple[float, float]
    dispersion_limits: tuple[float, float]
    covariance: np.ndarray = field(repr=False)
    observed: Observed = field(repr=False)
    origin: str = field(repr=False)

    def band(self, intensity: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """95% limits of the chance of failure at each intensity, by the delta method."""
        score = np.clip(self.score(intensity), -40, 40)
        slopes = np.stack(np.broadcast_arrays(1 / self.dispersion, score), axis=-1)
        half_width = 1.959964 * np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=-1))
        return ndtr(score - half_width), ndtr(score + half_width)

    def with_uncertainty(self, dispersion: float) -> Self:
        """The curve with a modelling uncertainty added: dispersions combine as squares."""
        if not 0 <= dispersion < math.inf:
            raise InputError(f"the added dispersion is {dispersion}", remedy="Give 0 or more.")
        total = math.hypot(self.dispersion, dispersion)
        low, high = (math.hypot(limit, dispersion) for limit in self.dispersion_limits)
        shrink = np.array([1, (self.dispersion / total) ** 2])
        return replace(
            self,
            dispersion=total,
            dispersion_limits=(low, high),
            covariance=self.covariance * np.outer(shrink, shrink),
            origin=f"{self.origin}, with a modelling dispersion of {dispersion:g} added",
        )

    def plot(self, label: str = "Intensity") -> "Figure":
        """Draw the curve, its 95% band and the data, with `label` on the intensity axis."""
        return FittedStates({"failure": self}).plot(label)

    def save(self, path: str | PathLike[str], *, unit: str, **keys: float) -> None:
        """Write a .toml file that a study can name as a fragility.

        `unit` is the data's. For a wind speed add `averaging_s` and `height_m`.
        """
        own = {"median": self.median, "dispersion": self.dispersion}
        save_keys(path, unit, f"Fitted to {self.origin}", own | keys)


class FittedStates(Mapping[str, FittedCurve]):
    """The curve of reaching each damage state, by name and mildest first."""

    def __init__(self, curves: Mapping[str, FittedCurve]) -> None:
        self._curves = dict(curves)

    def __getitem__(self, state: str) -> FittedCurve:
        return self._curves[state]

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def __repr__(self) -> str:
        return f"FittedStates({self._curves})"

    def with_uncertainty(self, dispersion: float) -> "FittedStates":
        """The curves with a modelling uncertainty added to each."""
        return FittedStates({state: c.with_uncertainty(dispersion) for state, c in self.items()})

    def plot(self, label: str = "Intensity") -> "Figure":
        """Draw the curves, their 95% bands and the data, with `label` on the intensity axis."""
        from matplotlib.figure import Figure

        from geogrid.fragility.drawing import escape_math, fragility_axes

        figure = Figure(figsize=(7.5, 5), dpi=150, layout="constrained")
        axes = fragility_axes(figure.subplots(), label)
        x = np.linspace(0, 1.25 * max(c.observed.intensity.max() for c in self.values()), 301)[1:]
        for state, curve in self.items():
            name = f"{state}: median {curve.median:.3g}, dispersion {curve.dispersion:.2f}"
            (line,) = axes.plot(x, curve.probability(x), label=escape_math(name))
            colour = line.get_color()
            axes.fill_between(x, *curve.band(x), color=colour, alpha=0.15, linewidth=0)
            axes.plot(*curve.observed.binned(), "o", color=colour, markersize=4, clip_on=False)
        axes.set(xlim=(0, x[-1]), title="Fitted curves, 95% confidence bands and observed shares")
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
        return figure

    def save(self, path: str | PathLike[str], *, unit: str, **keys: float) -> None:
        """Write a .toml file as `FittedCurve.save` does. The study then chooses the `state`."""
        curves = list(self.values())
        own = {
            "states": list(self),
            "median": [curve.median for curve in curves],
            "dispersion": curves[0].dispersion,
        }
        save_keys(path, unit, f"Fitted to {curves[0].origin}", own | keys)
