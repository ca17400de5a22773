"""The `[analysis]` table."""

from pydantic import Field

from geogrid._util.schema import Model

MOST_SAMPLES = 10**9


class AnalysisSpec(Model):
    """How hard to work on the outage probabilities."""

    samples: int = Field(
        100_000,
        ge=64,
        le=MOST_SAMPLES,
        description="The number of samples. With `precision`, the number in the first round.",
    )
    seed: int = Field(1, ge=0, lt=2**63, description="One seed gives one result.")
    precision: float | None = Field(
        None,
        ge=0.001,
        le=0.5,
        description="If given, sample until each estimate has this coefficient of variation.",
    )
    max_samples: int = Field(
        10_000_000,
        ge=64,
        le=MOST_SAMPLES,
        description="The most plain samples that `precision` may call for.",
    )
    exact: bool = Field(
        True,
        description="Compute without sampling where assets are independent and the network small.",
    )
    rare_effort: float = Field(
        1.0,
        ge=0,
        le=10_000,
        description="The effort allowed for rare outages, as a multiple of the usual. "
        "Loads that it does not reach get an upper limit.",
    )
