"""The keys of a limit-state file, which `geogrid structural` reads."""

import keyword
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from geogrid._util.schema import Model


def _check_name(name: str) -> str:
    if not name.isidentifier() or keyword.iskeyword(name) or name == "pi":
        raise ValueError(f"a formula cannot use the name '{name}'. Choose another, such as 'f_y'")
    return name


class RandomSpec(Model):
    """A random variable."""

    distribution: str = Field(description="normal, lognormal, gumbel, gamma, weibull or uniform.")
    mean: float = Field(description="Its mean.")
    std: float | None = Field(None, gt=0, description="Its standard deviation.")
    cov: float | None = Field(None, gt=0, description="Its standard deviation over its mean.")
    nominal: float | None = Field(
        None, description="The value that a design rule uses. Default: the mean."
    )


def _form(value: Any) -> str:
    return "random" if isinstance(value, dict) else "text" if isinstance(value, str) else "number"


Name = Annotated[str, AfterValidator(_check_name)]
Variable = Annotated[
    Annotated[RandomSpec, Tag("random")]
    | Annotated[str, Tag("text")]
    | Annotated[float, Tag("number")],
    Discriminator(_form),
]


class CurveSpec(Model):
    """The fragility curve that `geogrid structural curve` makes."""

    intensity: str = Field(description="The variable that is the PGA, wind speed or pressure.")
    unit: str = Field(description="Its unit.")
    levels: list[float] = Field(description="Rising values of it, spanning the study's demands.")
    method: Literal["form", "importance_sampling"] = Field("form", description="For each level.")
    averaging_s: float | None = Field(None, gt=0, description="Of a wind speed: 3 for gusts.")
    height_m: float = Field(10, gt=0, description="The height of a wind speed.")


class CalibrationSpec(Model):
    """The factors that `geogrid structural calibrate` chooses."""

    size: str = Field(
        description="The design rule: a formula for `size`, in the factors and the variables. "
        "Here a random variable stands for its nominal value."
    )
    factors: dict[Name, float] = Field(description="Today's factors, by name.")
    fixed: list[str] = Field([], description="The factors to leave alone.")
    target: float = Field(description="The reliability index wanted.")
    objective: Literal["log_probability", "beta"] = Field(
        "log_probability", description="The measure in which the cases are brought near it."
    )


class LimitStateSpec(Model):
    """A limit state and its variables."""

    assumptions: tuple[str, ...] = Field((), description="Printed with the results.")
    limit_state: str = Field(description="A formula that is zero or negative at failure.")
    variables: dict[Name, Variable] = Field(
        {}, description="Each is a distribution, a number, or a formula in the others."
    )
    correlations: list[tuple[str, str, float]] = Field(
        [], description='Pearson correlations, as [["a", "b", 0.4]].'
    )
    cases: dict[str, dict[str, dict[Name, Variable]]] = Field(
        {},
        description="Tables [cases.GROUP.NAME] of further variables, each with a `weight` "
        "(default 1). A case takes one table from each group, and the product of their weights.",
    )
    curve: CurveSpec | None = Field(None, description="For a fragility curve.")
    calibration: CalibrationSpec | None = Field(None, description="For calibrating factors.")

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        owners: dict[str, str] = {}
        for group, choices in self.cases.items():
            if not choices:
                raise ValueError(f"cases.{group} is empty. Add [cases.{group}.NAME] or remove it")
            for name, variables in choices.items():
                weight = variables.get("weight", 1.0)
                if not (isinstance(weight, float) and weight > 0):
                    raise ValueError(f"cases.{group}.{name}: `weight` must be a positive number")
                for key in set(variables) - {"weight"}:
                    if owners.setdefault(key, group) != group:
                        raise ValueError(
                            f"both cases.{owners[key]} and cases.{group} set `{key}`. Keep one"
                        )
        if self.cases and "weight" in self.variables:
            raise ValueError(
                "with cases, `weight` tells how often each occurs. Rename the variable"
            )
        return self
