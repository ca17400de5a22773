"""The keys of the analyses: `[explain]`, `[annual]`, `[weak_links]` and `[restoration]`."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from geogrid._util.schema import Model

Kilometres = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _case_as_text(value: Any) -> Any:
    """Let a return period be written as a number."""
    return str(value) if type(value) in (int, float) else value


class SweepSpec(Model):
    """Each load's outage as the scale of fluctuation goes from zero to infinity."""

    scales_km: tuple[Kilometres, ...] = Field(
        (1.0, 10.0, 100.0, 1000.0),
        min_length=1,
        description="Scales of fluctuation in km. Zero and infinity are always added.",
    )
    case: str | None = Field(
        None,
        description="The case to sweep. By default, the one whose outages are the most uncertain.",
    )
    samples: int | None = Field(
        None,
        ge=64,
        description="Samples at each scale. By default the study's, or fewer on a large grid.",
    )

    _case = field_validator("case", mode="before")(_case_as_text)


class ExplainSpec(Model):
    """Why each load is at risk: routes.csv, cut_sets.csv and bounds.csv."""

    enabled: bool = Field(True, description="Whether to list routes, cut sets and bounds.")
    limit: int | None = Field(
        None,
        ge=1,
        description="The most routes, and the most cut sets, listed for one load. By default all "
        "of them where the effort allows, and otherwise the 20 likeliest at most.",
    )
    effort: float = Field(
        1.0,
        gt=0,
        le=1000,
        description="Multiplies the computation allowed for all loads together. More gives longer "
        "lists and narrower bounds on a large grid.",
    )
    hazard: str = Field(
        "all", description="The hazard to explain and to sweep. By default, all of them together."
    )
    case: str | None = Field(
        None, description="The case that ranks routes and cut sets. By default, the mean of all."
    )
    route_scale: Literal["study", "mean_distance"] | Kilometres = Field(
        "study",
        description="The scale of fluctuation for `route_distance`: the study's, if it has one; "
        "the mean distance between route midpoints, as in Altay (2019); or a number of km.",
    )
    sweep: SweepSpec | None = Field(
        None, description="Write `[explain.sweep]` to sweep the scale of fluctuation."
    )

    _case = field_validator("case", mode="before")(_case_as_text)


class AnnualSpec(Model):
    """Settings for the yearly rates of the hazards that have `annual = true`."""

    service_years: float = Field(
        50, gt=0, description="Years over which the chance of at least one outage is given."
    )
    precision: float = Field(
        0.05,
        gt=0,
        lt=1,
        description="Sampling stops once each 95% interval is within this share of its rate.",
    )
    max_events: int | None = Field(
        None,
        ge=512,
        description="Most events to simulate for each hazard. By default 40,000, and fewer on "
        "grids of over 7,500 assets.",
    )


DamageState = Literal["slight", "moderate", "extensive", "complete"]


class WeakLinksSpec(Model):
    """Which substations, lines and stretches of towers the risk comes from."""

    enabled: bool = Field(True, description="Whether to find the weak links.")
    per_load: int | None = Field(
        None,
        ge=1,
        description="How many substations and lines, and how many stretches, to list for a load. "
        "By default 20, or 5 where there are more than 200 loads.",
    )
    stretch_towers: int = Field(10, ge=1, description="The most towers in a stretch of a line.")


class RepairTimeSpec(Model):
    """The time that one crew takes to repair one asset."""

    mean_days: float = Field(gt=0, description="The mean, in days.")
    sigma_days: float = Field(0, ge=0, description="The standard deviation, in days.")
    distribution: Literal["lognormal", "normal"] = Field(
        "lognormal", description="A normal time below zero counts as zero."
    )


class RestorationSpec(Model):
    """How long outages last. An empty table takes every default."""

    crews: int | None = Field(
        None, ge=1, description="Crews, each on one asset at a time. By default, as many as needed."
    )
    delay_hours: float = Field(0, ge=0, description="Hours before any repair starts.")
    backup_hours: float | None = Field(
        None, ge=0, description="Hours of fuel at loads whose layer gives no `backup_hours`."
    )
    substation: DamageState | RepairTimeSpec | None = Field(
        None,
        description="The repair time of a substation, or a Hazus damage state to take it from. By "
        "default the states of its fragility, or `extensive` if that has none.",
    )
    source: DamageState | RepairTimeSpec | None = Field(
        None, description="The repair time of a source, given in the same ways."
    )
    tower: RepairTimeSpec | None = Field(
        None, description="The repair time of a tower. 3 ± 1.5 days are assumed by default."
    )
    line: RepairTimeSpec | None = Field(
        None,
        description="The repair time of a conductor or cable. 1 ± 0.5 days are assumed by default.",
    )
