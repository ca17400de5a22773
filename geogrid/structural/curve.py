"""From a limit state to a fragility curve."""

from dataclasses import dataclass
from os import PathLike
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.fragility.curves import ReliabilityIndexCurve
from geogrid.fragility.saving import save_keys
from geogrid.structural.first_order import ConvergenceError, form
from geogrid.structural.limit_state import LimitState
from geogrid.structural.sampling import importance_sampling
from geogrid.structural.variables import Correlation, Variables


@dataclass(frozen=True, eq=False)
class LimitStateCurve(ReliabilityIndexCurve):
    """A fragility curve computed from a limit state, as `fragility_curve` returns it.

    The reliability index is linear in ln intensity between the levels, and is extrapolated beyond.

    Attributes
    ----------
    levels
        Rising intensities, in the unit that the limit state uses.
    beta
        The reliability index at each level.
    method
        How the indices were found: ``"form"`` or ``"importance_sampling"``.

    Examples
    --------
    The index is zero at 40, the geometric mean of the two levels.

    >>> curve = LimitStateCurve(levels=np.array([20.0, 80.0]), beta=np.array([2.0, -2.0]))
    >>> round(float(curve.probability(40)), 6)
    0.5
    """

    method: str = "form"

    def save(self, path: str | PathLike[str], *, unit: str, **keys: float) -> None:
        """Write the curve to a file that a study can name as a fragility.

        Parameters
        ----------
        path
            The file to write. Its name must end in ``.toml``. An existing file is replaced only
            if it is a saved fragility.
        unit
            The unit of the levels, such as ``"g"`` or ``"m/s"``.
        **keys
            Further keys of the fragility. For a wind speed give `averaging_s` (s) and
            `height_m` (m).

        Examples
        --------
        >>> import pathlib, tempfile, tomllib
        >>> curve = LimitStateCurve(levels=np.array([20.0, 80.0]), beta=np.array([2.0, -2.0]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "tower.toml")
        ...     curve.save(path, unit="m/s", averaging_s=3)
        ...     saved = tomllib.loads(path.read_text())
        >>> saved["levels"], saved["beta"]
        ([20.0, 80.0], [2.0, -2.0])
        """
        method = "FORM" if self.method == "form" else "importance sampling"
        own = {"levels": self.levels.tolist(), "beta": self.beta.tolist()}
        save_keys(path, unit, f"A limit state, solved by {method}", own | keys)


def fragility_curve(
    limit_state: LimitState,
    variables: Variables,
    *,
    intensity: str,
    levels: ArrayLike,
    correlation: Correlation = None,
    method: Literal["form", "importance_sampling"] = "form",
) -> LimitStateCurve:
    """Compute a fragility curve by solving a limit state at several levels of intensity.

    Parameters
    ----------
    limit_state, variables, correlation
        As for `form`. Any distribution that is given for the intensity is ignored.
    intensity
        The name of the argument that is the PGA, wind speed or wind pressure.
    levels
        Two or more rising values of it, in the unit that the limit state uses. The reliability
        index is taken as linear in ln intensity between and beyond them, so they should span the
        intensities of the study.
    method
        The solver for each level: ``"form"`` or ``"importance_sampling"``.

    Returns
    -------
    LimitStateCurve
        The curve, with the methods `probability` and `save`.

    Examples
    --------
    The median resistance, 1600, equals the load at a wind speed of 40.

    >>> from scipy.stats import lognorm
    >>> strength = {"r": lognorm(0.2, scale=1600)}
    >>> curve = fragility_curve(lambda r, v: r - v**2, strength, intensity="v", levels=[30, 50])
    >>> round(float(curve.probability(40)), 4)
    0.5
    """
    x = np.asarray(levels, float).ravel()
    if len(x) < 2 or not (np.isfinite(x).all() and (np.diff(x, prepend=0) > 0).all()):
        raise InputError(
            f"the levels are {x.tolist()}", remedy="Give two or more positive, rising values."
        )
    if method not in ("form", "importance_sampling"):
        raise InputError(f"unknown method {method!r}", remedy="Use form or importance_sampling.")
    solve = form if method == "form" else importance_sampling
    beta = np.empty(len(x))
    for k, level in enumerate(x.tolist()):
        try:
            beta[k] = solve(
                limit_state, {**variables, intensity: level}, correlation=correlation
            ).beta
        except ConvergenceError as error:
            raise ConvergenceError(f"At {intensity} = {level:g}: {error}") from None
        if not np.isfinite(beta[k]):
            raise InputError(
                f"at {intensity} = {level:g} the outcome is certain", remedy="Leave that level out."
            )
    if (np.diff(beta) > 1e-4).any() or beta[0] - beta[-1] < 1e-4:
        raise InputError(
            f"failure does not grow likelier with {intensity}: the indices are "
            f"{beta.round(3).tolist()}",
            remedy="Write the limit state as resistance minus load.",
        )
    if not beta[0] > 0 > beta[-1]:
        warn(
            "structural.curve_range",
            f"From {intensity} = {x[0]:g} to {x[-1]:g} the index runs from {beta[0]:.2f} to "
            f"{beta[-1]:.2f}, so the middle of the curve is extrapolated. Widen the levels.",
        )
    return LimitStateCurve(x, np.minimum.accumulate(beta), method)
