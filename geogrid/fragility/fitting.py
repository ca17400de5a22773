"""Lognormal fragility from observed or computed damage."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.fragility.fitted import FittedCurve, FittedStates, Observed
from geogrid.fragility.probit import OrderedProbit

HAZUS_STATES = ("slight", "moderate", "extensive", "complete")

# Drift ratios at which low, middle and high steel braced frames reach each state (Hazus-MH MR4).
HAZUS_DRIFTS = {
    "S2L": (0.005, 0.01, 0.03, 0.08),
    "S2M": (0.0033, 0.0067, 0.02, 0.0533),
    "S2H": (0.0025, 0.005, 0.015, 0.04),
}

# Fewer outcomes draw a warning. At 12 per parameter, the dispersion's 95% interval covers only 93%.
_OUTCOMES_PER_PARAMETER = 20


def fit(intensity: ArrayLike, failed: ArrayLike, trials: ArrayLike = 1) -> FittedCurve:
    """Fit a lognormal fragility curve to failures and survivals, by maximum likelihood.

    The curve is ``P = Phi(ln(intensity / median) / dispersion)``. The method is that of Shinozuka
    et al. (2000), and it assumes that the outcomes are independent.

    Parameters
    ----------
    intensity
        The intensity of each outcome, or of each group of outcomes, in any one unit.
    failed, trials
        How many failed at that intensity, out of how many: 0 or 1 out of 1 for single outcomes.

    Returns
    -------
    FittedCurve
        The curve, with its median in the unit of `intensity`.

    Raises
    ------
    InputError
        If the data cannot determine a curve: nothing failed, everything did, or one intensity
        separates all the failures from all the survivals.

    Examples
    --------
    Half of the towers failed at 0.5 g, and the data are symmetric about it in ln PGA.

    >>> round(fit([0.25, 0.5, 1.0], failed=[2, 10, 18], trials=20).median, 6)
    0.5
    """
    x, failures, total = _columns(intensity=intensity, failed=failed, trials=trials)
    _require_whole("failed", failures)
    _require_whole("trials", total)
    _require(failures <= total, "failed", failures, "It cannot exceed `trials`, by default 1.")
    outcome, count = np.repeat([0, 1], len(x)), np.append(total - failures, failures)
    (curve,) = _fit(np.tile(x, 2), outcome, count, ("failure",)).values()
    _check_goodness_of_fit(curve)
    return curve


def fit_states(
    intensity: ArrayLike,
    damage: ArrayLike,
    count: ArrayLike = 1,
    *,
    states: Sequence[str] = HAZUS_STATES,
) -> FittedStates:
    """Fit a lognormal curve for each damage state, by maximum likelihood.

    The curves share one dispersion (an ordered probit model), so they cannot cross.

    Parameters
    ----------
    intensity
        The intensity of each outcome, in any one unit.
    damage
        The worst state reached: a name from `states` or "none", or its number, 0 being none.
    count
        How many assets had this outcome.
    states
        The names of the states, mildest first. A state for which the data determine no curve is
        left out, with a warning.

    Returns
    -------
    FittedStates
        The curve of reaching or exceeding each state, with medians in the unit of `intensity`.

    Examples
    --------
    Of 40 assets, half have at least minor damage at 0.2 g, and half have major damage at 0.8 g.

    >>> pga, damage = [0.2, 0.2, 0.2, 0.8, 0.8, 0.8], [0, 1, 2, 0, 1, 2]
    >>> curves = fit_states(pga, damage, [20, 16, 4, 4, 16, 20], states=["minor", "major"])
    >>> {state: round(curve.median, 3) for state, curve in curves.items()}
    {'minor': 0.2, 'major': 0.8}
    """
    names = ["none", *(state.strip().casefold() for state in states)]
    if len(set(names)) < len(names):
        raise InputError(
            f"the states are {', '.join(states)}", remedy='Name each once, not "none".'
        )
    number = {str(k): k for k in range(len(names))} | {name: k for k, name in enumerate(names)}
    words = np.array([str(d).strip().casefold().removesuffix(".0") for d in np.ravel(damage)], str)
    remedy = f"Use one of {', '.join(names)}, or a number from 0 to {len(states)}."
    _require(np.isin(words, list(number)), "damage", words, remedy)
    x, state, weight = _columns(intensity=intensity, damage=[number[w] for w in words], count=count)
    _require_whole("count", weight)
    return FittedStates(_fit(x, state.astype(int), weight, states))


def drift_states(drift: ArrayLike, thresholds: str | Sequence[float]) -> np.ndarray:
    """Classify peak drift ratios into damage states, for `fit_states`.

    Parameters
    ----------
    drift
        Peak drift ratios, as fractions (0.01, not 1%). Give a collapse as infinity.
    thresholds
        The rising drift ratios at which each state is reached, or the name of a Hazus steel
        braced frame: "S2L" (about 7 m high), "S2M" (18 m) or "S2H" (48 m).

    Returns
    -------
    numpy.ndarray
        The number of the worst state that each drift reaches, 0 being no damage.

    Examples
    --------
    >>> drift_states([0.005, 0.01, 0.05], thresholds=[0.01, 0.03]).tolist()
    [0, 1, 2]
    """
    named = HAZUS_DRIFTS.get(thresholds.upper(), ()) if isinstance(thresholds, str) else thresholds
    limits = np.asarray(named, float)
    if not (limits.size and (np.diff(limits, prepend=0) > 0).all()):
        raise InputError(
            f"the drift thresholds are {thresholds!r}",
            remedy=f"Give rising drift ratios, or one of {', '.join(HAZUS_DRIFTS)}.",
        )
    ratio = np.abs(np.atleast_1d(np.asarray(drift, float)))
    _require(~np.isnan(ratio), "drift", ratio, "Give a ratio, or inf for a collapse.")
    if np.median(ratio[np.isfinite(ratio)].tolist() or 0) > 2 * limits[-1]:
        warn(
            "fit.drift_unit",
            "Most drifts are far beyond the last threshold. Give ratios (0.01), not percent (1).",
        )
    return np.searchsorted(limits, ratio, side="right")


def fit_damage_ratios(intensity: ArrayLike, ratio: ArrayLike, *, scatter: float) -> FittedCurve:
    """Fit a lognormal curve to the fraction of units damaged at each site (Oikawa et al. 2001).

    Each site gives a capacity ``intensity exp(-scatter Phi^-1(ratio))``, a ratio of 0 or 1
    counting as 0.05 or 0.95. The median is the geometric mean of these capacities, and the
    dispersion is the standard deviation of their logarithms. Prefer `fit` where counts are known.

    Parameters
    ----------
    intensity
        The intensity at each site, in any one unit.
    ratio
        The fraction of the site's units that were damaged, from 0 to 1.
    scatter
        The assumed standard deviation of ln capacity within a site. 0.29 reproduces the published
        curve for substations, and 0.32 that for towers.

    Returns
    -------
    FittedCurve
        The curve, with its median in the unit of `intensity`.

    Examples
    --------
    Where half of the units are damaged, the site's capacity equals its intensity.

    >>> round(fit_damage_ratios([0.2, 0.8], [0.5, 0.5], scatter=0.3).median, 6)
    0.4
    """
    x, share = _columns(intensity=intensity, ratio=ratio)
    _require(x > 0, "intensity", x, "It must be positive.")
    _require(share <= 1, "ratio", share, "Give a share from 0 to 1, not a percentage.")
    if not 0 < scatter < np.inf:
        raise InputError(f"the scatter is {scatter}", remedy="Give a dispersion, such as 0.3.")
    _require_both_outcomes(share.any(), (share < 1).any())
    counted = np.select([share == 0, share == 1], [0.05, 0.95], share)
    logs, n = np.log(x) - scatter * special.ndtri(counted), len(x)
    centre, spread = float(logs.mean()), float(logs.std())
    if spread < 1e-9:
        raise InputError("one capacity cannot fix a dispersion", remedy="Give sites that differ.")
    half_width = special.stdtrit(n - 1, 0.975) * spread / np.sqrt(n - 1)
    low, high = spread * np.sqrt(n / special.chdtri(n - 1, [0.025, 0.975]))
    return FittedCurve(
        float(np.exp(centre)),
        spread,
        (float(np.exp(centre - half_width)), float(np.exp(centre + half_width))),
        (float(low), float(high)),
        np.diag([spread**2, 0.5]) / (n - 1),
        Observed(x, share, np.ones(n)),
        f"the damage ratios of {n} sites, by the method of Oikawa et al. (2001)",
    )


def _fit(
    intensity: np.ndarray, state: np.ndarray, count: np.ndarray, names: Sequence[str]
) -> dict[str, FittedCurve]:
    if (count * state)[intensity == 0].any():
        raise InputError(
            "there is damage at an intensity of 0", remedy="Leave out damage from other causes."
        )
    used = (count > 0) & (intensity > 0)
    levels, level = np.unique(intensity[used], return_inverse=True)
    seen, rank = np.unique(state[used], return_inverse=True)
    _require_both_outcomes(seen.any(), len(seen) > 1)
    table = np.zeros((len(levels), len(seen)))
    np.add.at(table, (level, rank), count[used])
    row, rank = np.nonzero(table)
    _require_overlap(levels[row], rank)

    centre = np.log(levels).mean()
    model = OrderedProbit(np.log(levels[row]) - centre, rank, table[row, rank])
    slope = model.estimate[0]
    if slope < 0.02:
        raise _no_trend_error()
    if not model.significant:
        warn(
            "fit.weak_trend",
            "The data hardly show that damage rises with intensity, so the fitted curve is little "
            "more than a guess. Add outcomes at lower and higher intensities.",
        )
    if table.sum() < _OUTCOMES_PER_PARAMETER * len(seen):
        warn(
            "fit.few_outcomes",
            f"With only {table.sum():.0f} outcomes the fitted dispersion tends to be too low, and "
            "its limits a little too narrow. Add outcomes, or a modelling uncertainty.",
        )
    if left_out := [name for k, name in enumerate(names, 1) if k not in seen[1:]]:
        warn(
            "fit.state_not_fitted",
            f"No curve is fitted for {', '.join(left_out)}: a state needs an outcome in it and an "
            "outcome below it.",
        )
    flattest, steepest = model.slope_limits()
    curves = {}
    for k, name in enumerate((names[number - 1] for number in seen[1:]), 1):
        offset = model.estimate[k] / slope
        jacobian = np.array([[-offset, 1], [-1, 0]]) / slope
        low, high = np.exp(centre + np.array(model.median_limits(k))).tolist()
        curves[name] = curve = FittedCurve(
            float(np.exp(centre + offset)),
            float(1 / slope),
            (low, high),
            (1 / steepest, 1 / flattest if flattest else np.inf),
            jacobian @ model.covariance[np.ix_([0, k], [0, k])] @ jacobian.T,
            Observed(levels, table[:, k:].sum(axis=1), table.sum(axis=1)),
            f"{table.sum():,.0f} outcomes, by maximum likelihood",
        )
        if not levels[0] <= curve.median <= levels[-1]:
            warn(
                "fit.median_extrapolated",
                f"The median for {name}, {curve.median:.3g}, lies outside the data "
                f"({levels[0]:.3g} to {levels[-1]:.3g}), so it is an extrapolation.",
            )
    return curves


def _require_both_outcomes(some_failed: bool | np.bool_, some_differ: bool | np.bool_) -> None:
    if not some_failed:
        raise InputError(
            "there are no failures, so no curve can be fitted",
            remedy="Add outcomes at higher intensities, or use a published curve.",
        )
    if not some_differ:
        raise InputError(
            "everything failed alike, so no curve can be fitted",
            remedy="Add the assets that survived, or outcomes at lower intensities.",
        )


def _require_overlap(x: np.ndarray, rank: np.ndarray) -> None:
    """The likelihood has a maximum only if the outcomes overlap (Albert and Anderson 1984)."""
    if x.min() == x.max():
        raise InputError(
            f"every outcome is at the intensity {x[0]:g}, so no dispersion can be fitted",
            remedy="Add outcomes at other intensities.",
        )
    sides = [(x[rank < k], x[rank >= k]) for k in range(1, rank.max() + 1)]
    if all(milder.min() >= worse.max() for milder, worse in sides):
        raise _no_trend_error()
    if all(milder.max() <= worse.min() for milder, worse in sides):
        raise InputError(
            f"the data are perfectly separated (nothing fails below {sides[0][1].min():g} and "
            f"nothing survives above {sides[0][0].max():g}), so no dispersion can be fitted",
            remedy="Add outcomes near those intensities, or assume a dispersion.",
        )


def _no_trend_error() -> InputError:
    return InputError(
        "damage does not rise with intensity, so no curve can be fitted",
        remedy="Check that 1 means failed, and that the columns are the right ones.",
    )


def _check_goodness_of_fit(curve: FittedCurve) -> None:
    """Pearson's test, on the stripes that are large enough for it."""
    levels, failed, trials = curve.observed
    p = curve.probability(levels)
    large = trials * np.minimum(p, 1 - p) >= 5
    if large.sum() > 2:
        chi_squared = ((failed - trials * p)[large] ** 2 / (trials * p * (1 - p))[large]).sum()
        if special.chdtrc(large.sum() - 2, chi_squared) < 0.001:
            warn(
                "fit.poor_fit",
                "The stripes stray from the fitted curve by more than chance allows. The capacity "
                "is not lognormal or the outcomes are not independent, so the limits are too "
                "tight.",
            )


def _columns(**columns: ArrayLike) -> list[np.ndarray]:
    """The arguments as equally long columns of numbers that are not negative."""
    try:
        arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in columns.values()))
    except (TypeError, ValueError):
        raise InputError(
            f"{', '.join(columns)} are not numbers in lists of one length",
            remedy="Give one value of each for every outcome.",
        ) from None
    flat = [array.ravel() for array in arrays]
    for name, values in zip(columns, flat, strict=True):
        remedy = "Give a number from 0 up, or leave the row out."
        _require(np.isfinite(values) & (values >= 0), name, values, remedy)
    return flat


def _require_whole(name: str, values: np.ndarray) -> None:
    _require(np.abs(values - values.round()) < 1e-6, name, values, "Give a count, not a share.")


def _require(valid: np.ndarray, name: str, values: np.ndarray, remedy: str) -> None:
    if not valid.all():
        row = int(valid.argmin())
        value = str(values[row]).removesuffix(".0")
        shown = repr(value) if values.dtype.kind == "U" else value
        raise InputError(
            f"`{name}` is {'blank' if value == 'nan' else shown}",
            feature=f"row {row + 1}",
            remedy=remedy,
        )
