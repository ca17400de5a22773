"""From a limit-state file to the problems that `geogrid.structural` solves."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from geogrid._util.schema import validate
from geogrid._util.toml import read_toml
from geogrid._util.words import suggest
from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.structural.calibration import Calibration, DesignCase, calibrate
from geogrid.structural.curve import LimitStateCurve, fragility_curve
from geogrid.structural.first_order import ConvergenceError
from geogrid.structural.formula import Formula
from geogrid.structural.spec import LimitStateSpec, RandomSpec
from geogrid.structural.variables import from_moments

_MAX_CASES = 2000


@dataclass(frozen=True)
class LimitStateCase:
    """One choice from each group of cases: its `weight`, and everything that it defines."""

    choices: tuple[str, ...]
    weight: float
    given: Mapping[str, RandomSpec | str | float]

    @property
    def name(self) -> str:
        return ", ".join(self.choices) or "the only case"

    def formula(self, text: str, *, supplied: tuple[str, ...] = ()) -> Formula:
        """A formula whose every name is defined, or else is one of the `supplied`."""
        texts = {k: v for k, v in self.given.items() if isinstance(v, str) and k not in supplied}
        formula = Formula(text, texts)
        for name in formula.names:
            if name not in self.given and name not in supplied:
                hint = suggest(name, [*self.given, *supplied]) if self.given else ""
                raise InputError(
                    f"`{name}` is not defined", remedy=f"Add it to [variables]. {hint}"
                )
        return formula

    def values(self, formula: Formula) -> dict[str, RandomSpec | float]:
        """The numbers and random variables that a formula needs of this case."""
        return {
            name: value
            for name in formula.names
            if not isinstance(value := self.given.get(name, ""), str)
        }


class LimitStateFile:
    """A file that has been read and checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.is_file():
            raise InputError("there is no such file", file=path, remedy="Name a .toml file.")
        self.spec = validate(LimitStateSpec, read_toml(path), file=path)
        groups = [choices.items() for choices in self.spec.cases.values()]
        if (count := math.prod(map(len, groups))) > _MAX_CASES:
            raise InputError(
                f"the groups make {count:,} cases", file=path, remedy=f"Keep to {_MAX_CASES:,}."
            )
        self.cases = [self._case(chosen) for chosen in product(*groups)]
        self._warn_of_unused()

    def problem(self, case: LimitStateCase, supplied: tuple[str, ...] = ()) -> dict[str, Any]:
        """The arguments of `form` and its like, without the names that the caller supplies.

        Where the file has a design rule, `size` is by default what today's factors call for.
        """
        rule = self.spec.calibration
        formula = case.formula(self.spec.limit_state, supplied=supplied + ("size",) * bool(rule))
        variables = {k: _value(k, v) for k, v in case.values(formula).items() if k not in supplied}
        if rule and "size" in formula.names and "size" not in supplied:
            variables["size"] = self._design(case)(rule.factors)
        correlation = {}
        for first, second, value in self.spec.correlations:
            if not all(isinstance(case.given.get(name), RandomSpec) for name in (first, second)):
                raise InputError(
                    f"the correlation of `{first}` and `{second}` is not of two random variables",
                    remedy="Give each a distribution, or remove the correlation.",
                )
            if first in variables and second in variables:
                correlation[first, second] = value
        return {"limit_state": formula, "variables": variables, "correlation": correlation}

    def curve(self, case: LimitStateCase) -> LimitStateCurve:
        """The fragility curve that `[curve]` asks for."""
        curve = self.spec.curve
        if curve is None:
            raise InputError(
                "there is no [curve]", remedy="Add it, with intensity, unit and levels."
            )
        return fragility_curve(
            **self.problem(case, (curve.intensity,)),
            intensity=curve.intensity,
            levels=curve.levels,
            method=curve.method,
        )

    def calibrate(self, target: float | None = None) -> Calibration:
        """The factors that `[calibration]` asks for, perhaps for another target."""
        rule = self.spec.calibration
        if rule is None:
            raise InputError(
                "there is no [calibration]",
                file=self.path,
                remedy="Add it, with size, factors and target.",
            )
        designs = []
        for case in self.cases:
            with self.locating_errors(case):
                problem = self.problem(case, ("size",))
                if "size" not in problem["limit_state"].names:
                    raise InputError(
                        "the limit state does not depend on `size`",
                        remedy="Write it as, say, size * strength - force.",
                    )
                design = self._design(case)
                designs.append(DesignCase(case.name, design=design, weight=case.weight, **problem))
        with self.locating_errors():
            return calibrate(
                designs,
                target=rule.target if target is None else target,
                factors=rule.factors,
                fixed=rule.fixed,
                objective=rule.objective,
            )

    def choose(self, words: list[str]) -> list[LimitStateCase]:
        """The cases that take each of the tables named."""
        known = [name for choices in self.spec.cases.values() for name in choices]
        for word in words:
            if word not in known:
                hint = suggest(word, known) if known else "The file has no cases."
                raise InputError(f"there is no case '{word}'", file=self.path, remedy=hint)
        chosen = [case for case in self.cases if set(words) <= set(case.choices)]
        if not chosen:
            raise InputError(
                f"no case is both {' and '.join(words)}", remedy="Name one from each group."
            )
        return chosen

    @contextmanager
    def locating_errors(self, case: LimitStateCase | None = None) -> Iterator[None]:
        """Name the file and the case in any error."""
        name = case.name if case and case.choices else None
        try:
            yield
        except InputError as error:
            error.file = error.file or self.path
            error.feature = ": ".join(filter(None, (name, error.feature)))
            raise
        except ConvergenceError as error:
            place = ": ".join(filter(None, (str(self.path), name)))
            raise ConvergenceError(f"{place}: {error}") from None

    def _case(self, chosen: tuple[tuple[str, dict[str, Any]], ...]) -> LimitStateCase:
        given, weight = dict(self.spec.variables), 1.0
        for _, variables in chosen:
            given |= {name: value for name, value in variables.items() if name != "weight"}
            weight *= variables.get("weight", 1.0)
        return LimitStateCase(tuple(name for name, _ in chosen), weight, given)

    def _design(self, case: LimitStateCase) -> Any:
        """The case's size as a function of the factors."""
        rule = self.spec.calibration
        assert rule is not None
        if both := {"size", *rule.factors} & set(case.given):
            raise InputError(
                f"`{min(both)}` is a variable, and is also set by [calibration]",
                remedy="Rename the variable.",
            )
        formula = case.formula(rule.size, supplied=tuple(rule.factors))
        nominal = {
            name: (v.mean if v.nominal is None else v.nominal) if isinstance(v, RandomSpec) else v
            for name, v in case.values(formula).items()
        }
        return lambda factors: float(formula(**nominal, **factors))

    def _warn_of_unused(self) -> None:
        """A misspelt name in a case would silently leave the common value in force."""
        texts = [self.spec.limit_state]
        texts += [self.spec.calibration.size] if self.spec.calibration else []
        defined, used = set(), set()
        for case in self.cases:
            definitions = {k: v for k, v in case.given.items() if isinstance(v, str)}
            defined |= set(case.given)
            with self.locating_errors(case):
                used |= {name for text in texts for name in Formula(text, definitions).mentioned}
        if unused := sorted(defined - used):
            warn(
                "structural.unused_variable",
                f"{self.path.name}: no formula uses {', '.join(unused)}. Check the spelling.",
            )


def _value(name: str, value: RandomSpec | float) -> Any:
    if not isinstance(value, RandomSpec):
        return value
    try:
        return from_moments(value.distribution, mean=value.mean, std=value.std, cov=value.cov)
    except InputError as error:
        error.feature = f"variable {name}"
        raise
