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
    """A lognormal fragility curve fitted to data, as `fit` and `fit_damage_ratios` return it.

    Attributes
    ----------
    median
        The intensity at which half of the assets fail, in the unit of the data.
    dispersion
        The standard deviation of the natural logarithm of the capacity. It has no unit.
    median_limits, dispersion_limits
        Their 95% confidence limits. A limit is 0 or infinite where the data do not set one.
    covariance
        The 2 by 2 covariance matrix of the estimates of ln median and ln dispersion.
    observed
        The data, as the arrays `intensity`, `failed` and `trials`.
    origin
        A description of the data and the method, which `save` records as the source.

    Examples
    --------
    >>> from geogrid.fragility import fit
    >>> curve = fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20)
    >>> round(curve.median, 3), round(float(curve.probability(1.0)), 3)
    (0.5, 0.9)
    """

    median: float
    dispersion: float
    median_limits: tuple[float, float]
    dispersion_limits: tuple[float, float]
    covariance: np.ndarray = field(repr=False)
    observed: Observed = field(repr=False)
    origin: str = field(repr=False)

    def band(self, intensity: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The 95% confidence limits of the probability of failure, by the delta method.

        Parameters
        ----------
        intensity
            Intensities in the unit of the data.

        Returns
        -------
        low, high : numpy.ndarray
            The limits at each intensity.

        Examples
        --------
        At the median the band is symmetric about one half.

        >>> from geogrid.fragility import fit
        >>> curve = fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20)
        >>> [round(float(limit), 2) for limit in curve.band(0.5)]
        [0.35, 0.65]
        """
        score = np.clip(self.score(intensity), -40, 40)
        slopes = np.stack(np.broadcast_arrays(1 / self.dispersion, score), axis=-1)
        half_width = 1.959964 * np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=-1))
        return ndtr(score - half_width), ndtr(score + half_width)

    def with_uncertainty(self, dispersion: float) -> Self:
        """Add a modelling uncertainty to the curve.

        Parameters
        ----------
        dispersion
            The additional standard deviation of ln capacity.

        Returns
        -------
        FittedCurve
            The same median, with the square root of the sum of the squared dispersions.

        Examples
        --------
        >>> from geogrid.fragility import fit
        >>> curve = fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20)
        >>> wider = curve.with_uncertainty(0.3)
        >>> round(wider.dispersion**2 - curve.dispersion**2, 6)
        0.09
        """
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
        """Draw the curve, its 95% confidence band and the observed fractions that failed.

        Parameters
        ----------
        label
            The label of the intensity axis, with its unit.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which is neither shown nor saved.

        Examples
        --------
        >>> from geogrid.fragility import fit
        >>> curve = fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20)
        >>> curve.plot("PGA (g)").axes[0].get_xlabel()
        'PGA (g)'
        """
        return FittedStates({"failure": self}).plot(label)

    def save(self, path: str | PathLike[str], *, unit: str, **keys: float) -> None:
        """Write the curve to a file that a study can name as a fragility.

        Parameters
        ----------
        path
            The file to write. Its name must end in ``.toml``. An existing file is replaced only
            if it is a saved fragility.
        unit
            The unit of the data, such as ``"g"`` or ``"m/s"``.
        **keys
            Further keys of the fragility. For a wind speed give `averaging_s` (s) and
            `height_m` (m).

        Examples
        --------
        >>> import pathlib, tempfile, tomllib
        >>> from geogrid.fragility import fit
        >>> curve = fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tower.toml")
        ...     curve.save(path, unit="g")
        ...     saved = tomllib.loads(path.read_text())
        >>> round(saved["median"], 3), saved["unit"]
        (0.5, 'g')
        """
        own = {"median": self.median, "dispersion": self.dispersion}
        save_keys(path, unit, f"Fitted to {self.origin}", own | keys)


class FittedStates(Mapping[str, FittedCurve]):
    """The fitted curve of reaching each damage state, as `fit_states` returns them.

    It is a read-only mapping from the name of a state to its `FittedCurve`.

    Parameters
    ----------
    curves
        The curves by state, mildest first.

    Examples
    --------
    >>> from geogrid.fragility import fit_states
    >>> pga, damage = [0.2, 0.2, 0.2, 0.8, 0.8, 0.8], [0, 1, 2, 0, 1, 2]
    >>> curves = fit_states(pga, damage, [20, 16, 4, 4, 16, 20], states=["minor", "major"])
    >>> list(curves), round(curves["major"].median, 3)
    (['minor', 'major'], 0.8)
    """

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
        """Add a modelling uncertainty to every curve.

        Parameters
        ----------
        dispersion
            The additional standard deviation of ln capacity.

        Returns
        -------
        FittedStates
            The same medians, with the square root of the sum of the squared dispersions.

        Examples
        --------
        >>> from geogrid.fragility import fit_states
        >>> pga, damage = [0.2, 0.2, 0.2, 0.8, 0.8, 0.8], [0, 1, 2, 0, 1, 2]
        >>> curves = fit_states(pga, damage, [20, 16, 4, 4, 16, 20], states=["minor", "major"])
        >>> wider = curves.with_uncertainty(0.3)
        >>> round(wider["minor"].dispersion ** 2 - curves["minor"].dispersion ** 2, 6)
        0.09
        """
        return FittedStates({state: c.with_uncertainty(dispersion) for state, c in self.items()})

    def plot(self, label: str = "Intensity") -> "Figure":
        """Draw the curves, their 95% confidence bands and the observed fractions.

        Parameters
        ----------
        label
            The label of the intensity axis, with its unit.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which is neither shown nor saved.

        Examples
        --------
        >>> from geogrid.fragility import fit_states
        >>> pga, damage = [0.2, 0.2, 0.2, 0.8, 0.8, 0.8], [0, 1, 2, 0, 1, 2]
        >>> curves = fit_states(pga, damage, [20, 16, 4, 4, 16, 20], states=["minor", "major"])
        >>> [text.get_text() for text in curves.plot("PGA (g)").legends[0].get_texts()]
        ['minor: median 0.2, dispersion 1.08', 'major: median 0.8, dispersion 1.08']
        """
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
        """Write the curves to a file that a study can name as a fragility.

        The study chooses, with the key `state`, which damage state ends service.

        Parameters
        ----------
        path
            The file to write. Its name must end in ``.toml``. An existing file is replaced only
            if it is a saved fragility.
        unit
            The unit of the data, such as ``"g"`` or ``"m/s"``.
        **keys
            Further keys of the fragility. For a wind speed give `averaging_s` (s) and
            `height_m` (m).

        Examples
        --------
        >>> import pathlib, tempfile, tomllib
        >>> from geogrid.fragility import fit_states
        >>> pga, damage = [0.2, 0.2, 0.2, 0.8, 0.8, 0.8], [0, 1, 2, 0, 1, 2]
        >>> curves = fit_states(pga, damage, [20, 16, 4, 4, 16, 20], states=["minor", "major"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tower.toml")
        ...     curves.save(path, unit="g")
        ...     saved = tomllib.loads(path.read_text())
        >>> saved["states"]
        ['minor', 'major']
        """
        curves = list(self.values())
        own = {
            "states": list(self),
            "median": [curve.median for curve in curves],
            "dispersion": curves[0].dispersion,
        }
        save_keys(path, unit, f"Fitted to {curves[0].origin}", own | keys)
