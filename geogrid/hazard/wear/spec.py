"""The `[wear]` table: defects that arise on lines with no earthquake or storm."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from geogrid._util.schema import Model

Rate = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class WearSpec(Model):
    """Poisson defects on lines. They form the hazard `wear`, which applies to every case."""

    per: Literal["line", "km", "tower"] = Field(
        description="What a rate counts defects on: a whole line, one km of it, or one tower."
    )
    rate: Rate | None = Field(
        None, description="Defects a year, for lines that `lines` and `column` give no rate."
    )
    lines: dict[str, Rate] = Field(
        default_factory=dict,
        description="Defects a year by the id of a line or of a section. These come first.",
    )
    column: str | None = Field(
        None, description="A column of the lines layer that holds each line's defects a year."
    )
    exposure_years: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="A line fails if it has any defect in this many years.",
    )
    repair_hours: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="Mean hours to mend a defect: a line fails if it is under repair when the "
        "hazard strikes. Give this or `exposure_years`.",
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.exposure_years is None) == (self.repair_hours is None):
            raise ValueError("give either exposure_years or repair_hours")
        if self.rate is None and not self.lines and self.column is None:
            raise ValueError("give the defects a year as rate, lines or column")
        return self
