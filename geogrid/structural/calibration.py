"""Load and resistance factors that bring a set of designs nearest a target reliability."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from scipy import optimize, special

from geogrid.diagnostics import Diagnostic, collect_diagnostics, warn
from geogrid.errors import InputError
from geogrid.structural.first_order import (
    ConvergenceError,
    DesignPoint,
    Vector,
    find_design_point,
    hlrf_search,
)
from geogrid.structural.limit_state import LimitState, ReliabilityProblem
from geogrid.structural.variables import Correlation, NatafModel, Variables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The search keeps each factor within this ratio of its starting value.
_MAX_RATIO = 20.0


@dataclass(frozen=True)
class DesignCase:
    """One design situation that the calibrated factors have to cover.

    Attributes
    ----------
    name
        The label of its row in the results.
    limit_state
        A function of the `variables` and of `size`, the quantity that the designer chooses. It is
        zero or negative at failure.
    variables, correlation
        As for `form`, without `size`.
    design
        The design rule: a function from the factors, by name, to the `size` that they require, in
        the unit that the limit state uses.
    weight
        How often the case occurs, relative to the others.

    Examples
    --------
    A member is sized for a nominal load of 100 kN times a load factor.

    >>> from scipy.stats import norm
    >>> member = DesignCase(
    ...     "member",
    ...     limit_state=lambda size, load: size - load,
    ...     variables={"load": norm(100, 10)},
    ...     design=lambda factors: 100 * factors["load_factor"],
    ... )
    >>> member.design({"load_factor": 1.5})
    150.0
    """

    name: str
    limit_state: LimitState
    variables: Variables
    design: Callable[[Mapping[str, float]], float]
    weight: float = 1.0
    correlation: Correlation = None


@dataclass(frozen=True)
class Calibration:
    """The result of `calibrate`.

    Attributes
    ----------
    factors
        The calibrated factors and the fixed ones, by name.
    target
        The target reliability index.
    cases
        A row for each case, with weight, size_before, size_after, beta_before and beta_after.
    summary
        The rows before and after, with the weighted mean and std of the reliability index, its min
        and max, and the objective (with weights that sum to 1).

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from geogrid.structural import DesignCase, calibrate
    >>> member = DesignCase(
    ...     "member",
    ...     limit_state=lambda size, load: size - load,
    ...     variables={"load": norm(100, 10)},
    ...     design=lambda factors: 100 * factors["load_factor"],
    ... )
    >>> result = calibrate([member], target=3, factors={"load_factor": 1.1})
    >>> result.cases[["size_after", "beta_before", "beta_after"]].round(2)
            size_after  beta_before  beta_after
    case
    member       130.0          1.0         3.0
    """

    factors: dict[str, float]
    target: float
    cases: pd.DataFrame
    summary: pd.DataFrame

    def plot(self) -> "Figure":
        """Draw each case's reliability index before and after the calibration.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which is neither shown nor saved.

        Examples
        --------
        >>> from scipy.stats import norm
        >>> from geogrid.structural import DesignCase, calibrate
        >>> member = DesignCase(
        ...     "member",
        ...     limit_state=lambda size, load: size - load,
        ...     variables={"load": norm(100, 10)},
        ...     design=lambda factors: 100 * factors["load_factor"],
        ... )
        >>> result = calibrate([member], target=3, factors={"load_factor": 1.1})
        >>> result.plot().axes[0].get_xlabel()
        'Reliability index'
        """
        from geogrid.structural.drawing import draw_calibration

        return draw_calibration(self.cases, self.target)


def calibrate(
    cases: Sequence[DesignCase],
    *,
    target: float,
    factors: Mapping[str, float],
    fixed: Collection[str] = (),
    objective: Literal["log_probability", "beta"] = "log_probability",
) -> Calibration:
    """Calibrate load and resistance factors to a target reliability index.

    The factors minimise ``S = sum w_i (log10 Pf_target - log10 Pf_i)^2``. Each case is designed by
    its rule, and its ``Pf = Phi(-beta)`` is found by FORM.

    Parameters
    ----------
    cases
        The design cases.
    target
        The target reliability index.
    factors
        The current factors by name, all positive. They are the "before" of the results, and the
        starting point of the search.
    fixed
        The names of factors to leave unchanged. Scaling every load and resistance factor together
        changes no design, so fix at least one where there are both kinds.
    objective
        ``"log_probability"`` minimises S. ``"beta"`` minimises
        ``sum w_i (beta_target - beta_i)^2`` instead.

    Returns
    -------
    Calibration
        The factors, and each case's size and reliability index before and after.

    Examples
    --------
    For an index of 3 the member must carry the mean load plus three standard deviations, 130 kN.

    >>> from scipy.stats import norm
    >>> member = DesignCase(
    ...     "member",
    ...     limit_state=lambda size, load: size - load,
    ...     variables={"load": norm(100, 10)},
    ...     design=lambda factors: 100 * factors["load_factor"],
    ... )
    >>> result = calibrate([member], target=3, factors={"load_factor": 1.1})
    >>> round(result.factors["load_factor"], 3)
    1.3
    """
    free = _free_factors(cases, target, factors, fixed, objective)
    weights = np.array([case.weight for case in cases], float)
    weights /= weights.sum()
    solvers = [_CaseSolver(case) for case in cases]

    def scale(beta: Vector | float) -> Vector:
        return np.asarray(beta) if objective == "beta" else -special.log_ndtr(-beta) / np.log(10)

    def trial(logs: Vector) -> dict[str, float]:
        return {**factors, **dict(zip(free, np.exp(logs).tolist(), strict=True))}

    def misfit(beta: Vector) -> Vector:
        return np.sqrt(weights) * (scale(beta) - scale(target))

    def residuals(logs: Vector) -> Vector:
        return misfit(np.array([solver.solve(trial(logs)) for solver in solvers]))

    def jacobian(logs: Vector, h: float = 1e-5) -> Vector:
        def near(shifted: Vector) -> Vector:
            return misfit(np.array([solver.extrapolate(trial(shifted)) for solver in solvers]))

        residuals(logs)
        return np.column_stack(
            [(near(logs + step) - near(logs - step)) / (2 * h) for step in h * np.eye(len(logs))]
        )

    before = np.array([solver.solve_afresh(factors) for solver in solvers])
    warned_before = _cases_by_warning(solvers)
    start = np.log([factors[name] for name in free])
    log_limit = np.log(_MAX_RATIO)
    # SciPy sizes the first trust region by the starting point. Starting at 1 limits the first step
    # to a factor of about e.
    fit = optimize.least_squares(
        lambda x: residuals(x + start - 1),
        np.ones(len(free)),
        jac=lambda x: jacobian(x + start - 1),
        bounds=(1 - log_limit, 1 + log_limit),
        ftol=1e-7,
        xtol=1e-6,
    )
    if not fit.success:
        raise ConvergenceError(f"The calibration did not converge: {fit.message}")
    _check_determined(free, fit.jac, np.abs(fit.x - 1) > 0.95 * log_limit)
    best = trial(fit.x + start - 1)
    after = np.array([solver.solve_afresh(best) for solver in solvers])
    for stage, found in (("Before", warned_before), ("After", _cases_by_warning(solvers))):
        for each, names in found.items():
            warn(each.code, f"{stage} calibration, in {'; '.join(names)}: {each.text}")

    table = pd.DataFrame(
        {
            "weight": weights,
            "size_before": [case.design(factors) for case in cases],
            "size_after": [case.design(best) for case in cases],
            "beta_before": before,
            "beta_after": after,
        },
        index=pd.Index([case.name for case in cases], name="case"),
    )
    summary = {
        stage: {
            "mean": weights @ beta,
            "std": np.sqrt(weights @ (beta - weights @ beta) ** 2),
            "min": beta.min(),
            "max": beta.max(),
            "objective": (misfit(beta) ** 2).sum(),
        }
        for stage, beta in (("before", before), ("after", after))
    }
    return Calibration(best, target, table, pd.DataFrame(summary).T)


class _CaseSolver:
    """One case's index as its size changes, each search starting from the last design point."""

    point: DesignPoint
    diagnostics: list[Diagnostic]

    def __init__(self, case: DesignCase) -> None:
        self.case = case
        if "size" in case.variables:
            raise InputError("size comes from the design rule, not a variable", feature=case.name)
        model = NatafModel(case.variables, case.correlation)
        self.problem = ReliabilityProblem(case.limit_state, model, {"size": np.nan})
        self.size = np.nan

    def solve_afresh(self, factors: Mapping[str, float]) -> float:
        self._resize(factors)
        try:
            with collect_diagnostics() as diagnostics:
                self.point = find_design_point(self.problem)
        except ConvergenceError as error:
            raise ConvergenceError(f"{self.case.name}: {error}") from None
        self.diagnostics = diagnostics
        self.size = np.nan
        return self.point.beta

    def solve(self, factors: Mapping[str, float]) -> float:
        if (size := self._resize(factors)) != self.size:
            try:
                self.point = hlrf_search(self.problem, self.point.u)
            except ConvergenceError:
                self.solve_afresh(factors)
            self.size, self.x = size, self.problem.model.values(self.point.u[None])
        return self.point.beta

    def extrapolate(self, factors: Mapping[str, float]) -> float:
        """To first order, beta grows by g at the old design point over the gradient's length."""
        self._resize(factors)
        return self.point.beta + self.problem.at(self.x)[0] / np.linalg.norm(self.point.gradient)

    def _resize(self, factors: Mapping[str, float]) -> float:
        size = self.problem.constants["size"] = float(self.case.design(factors))
        return size


def _cases_by_warning(solvers: list[_CaseSolver]) -> dict[Diagnostic, list[str]]:
    """FORM's warnings, each with the cases that drew it."""
    names: dict[Diagnostic, list[str]] = {}
    for solver in solvers:
        for each in solver.diagnostics:
            names.setdefault(each, []).append(solver.case.name)
    return names


def _free_factors(
    cases: Sequence[DesignCase],
    target: float,
    factors: Mapping[str, float],
    fixed: Collection[str],
    objective: str,
) -> list[str]:
    if objective not in ("log_probability", "beta"):
        raise InputError(f"unknown objective {objective!r}", remedy="Use log_probability or beta.")
    if not 0 < target < 15:
        raise InputError(f"the target index is {target}", remedy="Usual targets are 2 to 7.")
    if not cases or not all(0 < case.weight < np.inf for case in cases):
        raise InputError("calibration needs design cases, each with a positive weight")
    if bad := [name for name, value in factors.items() if not 0 < value < np.inf]:
        raise InputError(f"factor {bad[0]} is {factors[bad[0]]}", remedy="Make it positive.")
    if unknown := set(fixed) - set(factors):
        raise InputError(
            f"cannot fix {', '.join(sorted(unknown))}",
            remedy=f"The factors are {', '.join(factors)}.",
        )
    if not (free := [name for name in factors if name not in fixed]):
        raise InputError("every factor is fixed", remedy="Leave at least one to calibrate.")
    return free


def _check_determined(names: list[str], jacobian: Vector, at_limit: np.ndarray) -> None:
    if at_limit.any():
        warn(
            "structural.search_limit",
            f"The search stopped with {', '.join(np.array(names)[at_limit])} about {_MAX_RATIO:g} "
            "times from the start, which is its limit. Check the design rule and the target.",
        )
    values, vectors = np.linalg.eigh(jacobian.T @ jacobian)
    loose = ~at_limit & (np.abs(vectors[:, values <= 1e-10 * values[-1]]) > 0.05).any(axis=1)
    if loose.any():
        warn(
            "structural.factors_undetermined",
            f"The design cases do not determine {', '.join(np.array(names)[loose])}: other values "
            "serve as well. Fix one of them, or add cases that tell them apart.",
        )
