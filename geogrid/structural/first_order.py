"""First-order reliability: FORM and the mean-value second-moment method."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from geogrid.diagnostics import warn
from geogrid.errors import GeogridError, InputError
from geogrid.structural.limit_state import LimitState, ReliabilityProblem
from geogrid.structural.variables import Correlation, NatafModel, Variables

Vector = NDArray[np.float64]

# Beyond this score the normal tail underflows.
_MAX_SCORE = 37.0


class ConvergenceError(GeogridError):
    """An iterative search did not converge, so there is no result.

    Examples
    --------
    This limit state is never negative, so it has no design point.

    >>> from scipy.stats import norm
    >>> try:
    ...     form(lambda x: 1 + x**2, {"x": norm()})
    ... except ConvergenceError as error:
    ...     print(error)
    FORM did not converge: ...
    """


@dataclass(frozen=True)
class FormResult:
    """The result of `form`.

    Attributes
    ----------
    beta
        The Hasofer-Lind reliability index; negative if the medians already fail.
    p_fail
        Phi(-beta).
    design_point
        The likeliest failing values of the variables, in their own units.
    sensitivities
        Direction cosines: positive for a load, negative for a resistance. Their squares sum
        to 1. For correlated variables they are those of the correlated scores, so they do not
        depend on the variables' order.
    partial_factors
        Design value / mean; NaN where the mean is zero. For a factor on a nominal value,
        multiply by mean / nominal.
    scores
        The design point in independent standard normal space.
    evaluations
        The number of calls of the limit state.

    Examples
    --------
    The resistance has 4/5 of the margin's standard deviation of 5, and the load 3/5.

    >>> from scipy.stats import norm
    >>> result = form(lambda r, s: r - s, {"r": norm(25, 4), "s": norm(10, 3)})
    >>> {name: round(cosine, 3) for name, cosine in result.sensitivities.items()}
    {'r': -0.8, 's': 0.6}
    """

    beta: float
    p_fail: float
    design_point: dict[str, float]
    sensitivities: dict[str, float]
    partial_factors: dict[str, float]
    scores: Vector
    evaluations: int


@dataclass(frozen=True)
class FosmResult:
    """The result of `fosm`.

    Attributes
    ----------
    beta
        The reliability index, `mean` divided by `std`.
    p_fail
        Phi(-beta).
    mean, std
        The first-order mean and standard deviation of the limit state, in its own unit.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> variables = {"r": norm(25, 4), "s": norm(10, 3)}
    >>> result = fosm(lambda r, s: r - s, variables)
    >>> round(result.mean, 6), round(result.std, 6)
    (15.0, 5.0)
    """

    beta: float
    p_fail: float
    mean: float
    std: float


@dataclass(frozen=True)
class DesignPoint:
    """A point of g = 0 whose normal passes through the origin, and the gradient there."""

    u: Vector
    gradient: Vector

    @property
    def beta(self) -> float:
        return float(-self.gradient @ self.u / np.linalg.norm(self.gradient))


def form(
    limit_state: LimitState,
    variables: Variables,
    *,
    correlation: Correlation = None,
    tolerance: float = 1e-5,
    max_iterations: int = 200,
) -> FormResult:
    """Compute reliability by the first-order method (FORM) of Rackwitz and Fiessler (1978).

    It finds the design point, the point of g = 0 nearest the origin of standard normal space.
    Mapping each variable by ``z = Phi^-1(F(x))`` is the same as replacing it by its equivalent
    normal at every step. A saddle point is not accepted, and a strongly curved limit state draws
    a warning.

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
    tolerance
        The search ends when a step is shorter than this, in standard deviations.
    max_iterations
        The greatest number of steps.

    Returns
    -------
    FormResult
        The reliability index, the probability of failure, the design point and sensitivities.

    Raises
    ------
    ConvergenceError
        If no design point is found.

    Examples
    --------
    The margin between resistance and load has mean 15 and standard deviation 5.

    >>> from scipy.stats import norm
    >>> variables = {"r": norm(25, 4), "s": norm(10, 3)}
    >>> round(form(lambda r, s: r - s, variables).beta, 6)
    3.0
    """
    problem = ReliabilityProblem(limit_state, NatafModel(variables, correlation))
    return _form_result(problem, find_design_point(problem, tolerance, max_iterations))


def _form_result(problem: ReliabilityProblem, point: DesignPoint) -> FormResult:
    """Express a design point in the variables' own terms."""
    model = problem.model
    x = model.values(point.u[None])[0]
    cosines = -linalg.solve_triangular(model.factor.T, point.gradient)
    mean, _ = model.moments()
    return FormResult(
        beta=point.beta,
        p_fail=float(special.ndtr(-point.beta)),
        design_point=model.named(x),
        sensitivities=model.named(cosines / np.linalg.norm(cosines)),
        partial_factors=model.named(x / np.where(mean == 0, np.nan, mean)),
        scores=point.u,
        evaluations=problem.evaluations,
    )


def find_design_point(
    problem: ReliabilityProblem, tolerance: float = 1e-5, max_iterations: int = 200
) -> DesignPoint:
    """Search for the design point, restarting from saddle points and from nearer failures."""
    point = hlrf_search(problem, None, tolerance, max_iterations)
    for _ in range(10):
        curvature_terms, directions = _curvatures(problem, point)
        others = (
            [] if curvature_terms.min(initial=1) > -1e-3 else [point.u + 0.5 * directions[:, 0]]
        )
        others += list(_failing_probes(problem, point))
        found = []
        for other in others:
            with suppress(ConvergenceError):
                found.append(hlrf_search(problem, other, tolerance, max_iterations))
        best = min(found, key=lambda p: abs(p.beta), default=point)
        if abs(best.beta) > abs(point.beta) - 1e-4:
            break
        point = best
    if len(found) < len(others) or any(np.linalg.norm(p.u - point.u) > 0.1 for p in found):
        warn(
            "structural.several_design_points",
            "The limit state fails in more than one direction and FORM counts only the likeliest, "
            "so the true probability is higher. Use monte_carlo.",
        )
    # Breitung's asymptotic correction is the product of curvature_terms ** -0.5.
    elif curvature_terms.min(initial=1) <= 0 or abs(np.log(curvature_terms).sum() / 2) > np.log(2):
        warn(
            "structural.high_curvature",
            "The limit state is so curved at the design point that FORM's probability may be "
            "off by more than a factor of 2. Check it by sampling.",
        )
    return point


def hlrf_search(
    problem: ReliabilityProblem,
    start: Vector | None,
    tolerance: float = 1e-5,
    max_iterations: int = 200,
) -> DesignPoint:
    """Hasofer-Lind-Rackwitz-Fiessler steps, each halved until |u|^2/2 + c|g| falls."""
    n = len(problem.model)
    u = np.zeros(n) if start is None else start
    g, gradient = _linearise(problem, u)
    if not np.linalg.norm(gradient) * _MAX_SCORE**3 > abs(g):
        u = u + np.linspace(0.3, 0.6, n)
        g, gradient = _linearise(problem, u)
    reason = f"{max_iterations} iterations were not enough"
    for _ in range(max_iterations):
        slope = float(np.linalg.norm(gradient))
        if not (np.isfinite(g) and 0 < slope < np.inf):
            reason = "the limit state is flat or has no value"
            break
        step = (gradient @ u - g) / slope**2 * gradient - u
        if np.linalg.norm(step) < tolerance:
            return DesignPoint(u + step, gradient)
        penalty = 2 * max(math.hypot(*u), min(math.hypot(*(u + step)), _MAX_SCORE)) / slope
        moved = _line_search(problem, u, g, step, penalty)
        if moved is None:
            # The merit function has reached rounding error, by which time beta has converged.
            if np.linalg.norm(step) < 100 * tolerance and abs(g) < tolerance * slope:
                return DesignPoint(u + step, gradient)
            reason = "no step comes nearer to failure"
            break
        u = moved
        g, gradient = _linearise(problem, u)
    at = ", ".join(
        f"{k} = {v:.4g}" for k, v in problem.model.named(problem.model.values(u[None])[0]).items()
    )
    raise ConvergenceError(
        f"FORM did not converge: {reason} (g = {g:.4g} at {at}). Check that the limit state "
        "is smooth and can reach zero, or use Monte Carlo."
    )


def _linearise(problem: ReliabilityProblem, u: Vector, h: float = 1e-4) -> tuple[float, Vector]:
    steps = h * np.eye(len(u))
    g = problem.at_scores(np.vstack([u, u + steps, u - steps]))
    with np.errstate(invalid="ignore"):
        return float(g[0]), (g[1 : len(u) + 1] - g[len(u) + 1 :]) / (2 * h)


def _line_search(
    problem: ReliabilityProblem, u: Vector, g: float, step: Vector, penalty: float
) -> Vector | None:
    merit = u @ u / 2 + penalty * abs(g)
    descent = u @ step - penalty * abs(g)
    length = min(1.0, 10 / float(np.linalg.norm(step)))
    for _ in range(25):
        trial = u + length * step
        if np.linalg.norm(trial) < _MAX_SCORE:
            reached = trial @ trial / 2 + penalty * abs(problem.at_scores(trial[None])[0])
            if reached < merit + 0.2 * length * descent:
                return trial
        length /= 2
    return None


def _curvatures(
    problem: ReliabilityProblem, point: DesignPoint, h: float = 0.02
) -> tuple[Vector, Vector]:
    """1 + beta * curvature, ascending, and the principal directions; negative at a saddle."""
    tangent = linalg.null_space(point.gradient[None])
    m = tangent.shape[1]
    if m == 0:
        return np.empty(0), tangent
    i, j = np.triu_indices(m)
    steps = h * (tangent[:, i] + tangent[:, j]).T
    g = problem.at_scores(np.vstack([point.u, point.u + steps, point.u - steps]))
    along = np.zeros((m, m))
    along[i, j] = along[j, i] = (g[1 : len(i) + 1] + g[len(i) + 1 :] - 2 * g[0]) / h**2
    hessian = np.nan_to_num(along - np.add.outer(np.diag(along), np.diag(along)) / 4) / 2
    values, vectors = np.linalg.eigh(
        np.eye(m) + point.beta * hessian / np.linalg.norm(point.gradient)
    )
    return values, tangent @ vectors


def _failing_probes(problem: ReliabilityProblem, point: DesignPoint) -> Vector:
    """Trial points beyond g = 0 that the tangent plane misses: signs of another design point."""
    radius = min(abs(point.beta) + 0.5, _MAX_SCORE)
    normal = -np.sign(point.beta) * point.gradient / np.linalg.norm(point.gradient)
    mirrored = normal * (1 - 2 * np.eye(len(normal)))
    probes = radius * np.vstack([np.eye(len(normal)), -np.eye(len(normal)), -normal, mirrored])
    probes = probes[probes @ normal < abs(point.beta)]
    if not len(probes):
        return probes
    return probes[problem.at_scores(probes) * np.sign(point.beta) < 0]


def fosm(
    limit_state: LimitState, variables: Variables, *, correlation: Correlation = None
) -> FosmResult:
    """Compute the mean-value first-order second-moment index, ``g(means) / sqrt(grad' C grad)``.

    It uses only means, standard deviations and correlations. It is exact only for a linear limit
    state of normal variables, and it changes when the same limit state is written in another form.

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

    Returns
    -------
    FosmResult
        The reliability index, the probability of failure, and the moments of the limit state.

    Examples
    --------
    The margin between resistance and load has mean 15 and standard deviation 5.

    >>> from scipy.stats import norm
    >>> variables = {"r": norm(25, 4), "s": norm(10, 3)}
    >>> round(fosm(lambda r, s: r - s, variables).beta, 6)
    3.0
    """
    problem = ReliabilityProblem(limit_state, NatafModel(variables, correlation))
    mean, std = problem.model.moments()
    h = 1e-4
    steps = np.diag(h * std)
    g = problem.at(np.vstack([mean, mean + steps, mean - steps]))
    slopes = (g[1 : len(mean) + 1] - g[len(mean) + 1 :]) / (2 * h)
    spread = float(np.sqrt(slopes @ problem.model.correlation @ slopes))
    if not (np.isfinite(g[0]) and 0 < spread < np.inf):
        raise InputError(
            "the limit state is flat or has no value at the means",
            remedy="Use form or monte_carlo.",
        )
    beta = float(g[0] / spread)
    return FosmResult(beta, float(special.ndtr(-beta)), float(g[0]), spread)
