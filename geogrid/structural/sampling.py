"""Failure probabilities by sampling: plain, stratified, and around the design point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.structural.first_order import find_design_point
from geogrid.structural.limit_state import LimitState, ReliabilityProblem
from geogrid.structural.variables import Correlation, NatafModel, Variables

Seed = int | np.random.Generator

_BATCH = 100_000


@dataclass(frozen=True)
class SamplingResult:
    """A probability of failure estimated by sampling.

    Attributes
    ----------
    p_fail, ci_low, ci_high
        The estimate and its 95% confidence interval.
    cov
        The estimate's coefficient of variation. It is infinite if no sample failed.
    samples
        The number of samples.
    mean, std
        The mean and standard deviation of the limit state, in its own unit. They are NaN for
        importance sampling.

    Examples
    --------
    A margin with a mean of zero fails half of the time.

    >>> from scipy.stats import norm
    >>> result = latin_hypercube(lambda margin: margin, {"margin": norm(0, 2)}, samples=1000)
    >>> result.p_fail, round(result.std, 1)
    (0.5, 2.0)
    """

    p_fail: float
    ci_low: float
    ci_high: float
    cov: float
    samples: int
    mean: float = math.nan
    std: float = math.nan

    @property
    def beta(self) -> float:
        """The generalised reliability index, -Phi^-1(p_fail)."""
        return float(-special.ndtri(self.p_fail))


def required_samples(p_fail: float, cov: float = 0.1) -> int:
    """The number of Monte Carlo samples that a probability needs: ``(1 - p) / (cov^2 p)``.

    Parameters
    ----------
    p_fail
        The expected probability of failure, between 0 and 1.
    cov
        The coefficient of variation wanted for its estimate.

    Returns
    -------
    int
        The number of independent samples.

    Examples
    --------
    >>> required_samples(0.01, 0.1)
    9900
    """
    if not (0 < p_fail < 1 and cov > 0):
        raise InputError(
            f"no sample size exists for a probability of {p_fail} and a cov of {cov}",
            remedy="Give a probability between 0 and 1 and a positive cov.",
        )
    return math.ceil((1 - p_fail) / (cov**2 * p_fail) * (1 - 1e-12))


def monte_carlo(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation = None,
    samples: int = 100_000,
    seed: Seed = 0,
) -> SamplingResult:
    """Estimate the probability of failure by plain Monte Carlo sampling.

    The confidence interval is the exact one of Clopper and Pearson.

    Parameters
    ----------
    limit_state
        A function of the variables that is zero or negative at failure.
    variables
        Its argument names, each with a frozen `scipy.stats` distribution or a number, in any
        consistent units.
    correlation
        Pearson correlations of the variables themselves: ``{("a", "b"): 0.5}``, or a matrix in
        the order of the random variables. By default the variables are independent.
    samples
        The number of samples. `required_samples` tells how many plain Monte Carlo needs.
    seed
        The seed of the random numbers, or a NumPy generator.

    Returns
    -------
    SamplingResult
        The probability of failure with its 95% confidence interval.

    Examples
    --------
    The margin has mean 5 and standard deviation 5, so the answer is Phi(-1) = 0.159.

    >>> from scipy.stats import norm
    >>> variables = {"r": norm(15, 4), "s": norm(10, 3)}
    >>> round(monte_carlo(lambda r, s: r - s, variables).p_fail, 2)
    0.16
    """
    problem = ReliabilityProblem(limit_state, NatafModel(variables, correlation))
    rng = np.random.default_rng(seed)
    return _count_failures(
        problem, (rng.standard_normal((n, len(problem.model))) for n in _batch_sizes(samples))
    )


def latin_hypercube(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation = None,
    samples: int = 10_000,
    seed: Seed = 0,
) -> SamplingResult:
    """Estimate the probability of failure by Latin hypercube sampling.

    Each equally likely stratum of every variable gets one sample. The `mean` and `std` of the limit
    state converge much sooner than with `monte_carlo`, but a small probability gains little. The
    interval and `cov` are those of independent samples, so they are conservative. Above 100,000
    samples the design is a series of hypercubes of that size.

    Parameters
    ----------
    limit_state
        A function of the variables that is zero or negative at failure.
    variables
        Its argument names, each with a frozen `scipy.stats` distribution or a number, in any
        consistent units.
    correlation
        Pearson correlations of the variables themselves: ``{("a", "b"): 0.5}``, or a matrix in
        the order of the random variables. By default the variables are independent.
    samples
        The number of samples. `required_samples` tells how many plain Monte Carlo needs.
    seed
        The seed of the random numbers, or a NumPy generator.

    Returns
    -------
    SamplingResult
        The probability of failure with its 95% confidence interval.

    Examples
    --------
    The margin has mean 15 - 10 and standard deviation sqrt(4^2 + 3^2).

    >>> from scipy.stats import norm
    >>> variables = {"r": norm(15, 4), "s": norm(10, 3)}
    >>> result = latin_hypercube(lambda r, s: r - s, variables)
    >>> round(result.mean, 1), round(result.std)
    (5.0, 5)
    """
    problem = ReliabilityProblem(limit_state, NatafModel(variables, correlation))
    design = stats.qmc.LatinHypercube(len(problem.model), seed=np.random.default_rng(seed))
    return _count_failures(
        problem, (special.ndtri(design.random(n)) for n in _batch_sizes(samples))
    )


def importance_sampling(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation = None,
    samples: int = 10_000,
    seed: Seed = 0,
) -> SamplingResult:
    """Estimate a small probability of failure by sampling around FORM's design point.

    Samples come from a unit normal distribution centred on the design point u*, and have the weight
    ``exp(u*'u*/2 - u*'u)``. A few thousand are enough however small the probability is. Failure
    regions far from the design point can be missed.

    Parameters
    ----------
    limit_state
        A function of the variables that is zero or negative at failure.
    variables
        Its argument names, each with a frozen `scipy.stats` distribution or a number, in any
        consistent units.
    correlation
        Pearson correlations of the variables themselves: ``{("a", "b"): 0.5}``, or a matrix in
        the order of the random variables. By default the variables are independent.
    samples
        The number of samples. `required_samples` tells how many plain Monte Carlo needs.
    seed
        The seed of the random numbers, or a NumPy generator.

    Returns
    -------
    SamplingResult
        The probability of failure with its 95% confidence interval.

    Examples
    --------
    The margin has mean 15 and standard deviation 5, so the reliability index is 3.

    >>> from scipy.stats import norm
    >>> variables = {"r": norm(25, 4), "s": norm(10, 3)}
    >>> round(importance_sampling(lambda r, s: r - s, variables).beta, 1)
    3.0
    """
    problem = ReliabilityProblem(limit_state, NatafModel(variables, correlation))
    point = find_design_point(problem)
    # If the median point fails, survival is the rare event, and its probability is estimated.
    rare_failure = point.beta >= 0
    rng = np.random.default_rng(seed)
    total = squares = 0.0
    for n in _batch_sizes(samples):
        shift = rng.standard_normal((n, len(point.u)))
        failed = problem.at_many(problem.model.values(point.u + shift)) <= 0
        weights = np.exp(-shift[failed == rare_failure] @ point.u)
        total += weights.sum()
        squares += weights @ weights
    if squares == 0 or total**2 / squares < 10:
        raise InputError(
            f"too few of {samples} samples carry weight to give an estimate",
            remedy="Take more samples, or use monte_carlo.",
        )
    scale = math.exp(-(point.beta**2) / 2)
    rare = min(scale * total / samples, 1.0)
    error = scale * math.sqrt(max(squares - total**2 / samples, 0) / (samples - 1) / samples)
    p = float(rare if rare_failure else 1 - rare)
    cov = error / p if p else math.inf
    return SamplingResult(p, max(p - 1.96 * error, 0.0), min(p + 1.96 * error, 1.0), cov, samples)


def _batch_sizes(samples: int) -> list[int]:
    if not (samples >= 2 and samples == int(samples)):
        raise InputError(f"cannot draw {samples} samples", remedy="Give a whole number from 2 up.")
    return [min(_BATCH, int(samples) - done) for done in range(0, int(samples), _BATCH)]


def _count_failures(
    problem: ReliabilityProblem, batches: Iterator[NDArray[np.float64]]
) -> SamplingResult:
    failures, rows = 0, []
    for u in batches:
        g = problem.at_many(problem.model.values(u))
        failures += int((g <= 0).sum())
        rows.append((len(g), g.mean(), g.var()))
    sizes, means, variances = np.array(rows).T
    n = int(sizes.sum())
    mean = float(sizes @ means / n)
    std = math.sqrt(sizes @ (variances + (means - mean) ** 2) / (n - 1))
    low, high = stats.binomtest(failures, n).proportion_ci()
    p = failures / n
    if failures < 10:
        warn(
            "structural.few_failures",
            f"Only {failures} of {n:,} samples failed: the probability lies between {low:.2g} and "
            f"{high:.2g}. Take more samples, or use importance sampling.",
        )
    cov = math.sqrt((1 - p) / failures) if failures else math.inf
    return SamplingResult(p, float(low), float(high), cov, n, mean, std)
