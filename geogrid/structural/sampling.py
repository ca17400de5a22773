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
    """A sampled failure probability.

    Attributes
    ----------
    p_fail, ci_low, ci_high
        The estimate and its 95% interval.
    cov
        The estimate's coefficient of variation; infinite if no sample failed.
    samples
        Their number.
    mean, std
        Of the margin g; NaN for importance sampling.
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
    """Monte Carlo samples that estimate `p_fail` to a given `cov`: (1 - p) / (cov^2 p).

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
    """The share of independent samples that fail, with Clopper and Pearson's exact interval.

    Arguments as `form`. `required_samples` tells how many samples a probability needs.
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
    """Like `monte_carlo`, with one sample in each equally likely stratum of every variable.

    The margin's `mean` and `std` settle much sooner; a small probability gains little. The
    interval and `cov` are those of independent samples, which err on the wide side here.
    Above 100,000 samples the design is a series of hypercubes of that size.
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
    """Sample a unit normal centred on FORM's design point u*, weighted by exp(u*'u*/2 - u*'u).

    A few thousand samples serve however small the probability. Ways of failing that lie far
    from the design point can be missed. Arguments as `form`.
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
