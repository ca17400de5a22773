"""The keys of the storms and climates over which a wind's yearly rates are summed."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, model_validator

from geogrid._util.schema import Model
from geogrid.gis.spec import MapSource, MapSpec
from geogrid.hazard.spec import Name


def _check_rose(shares: tuple[float, ...]) -> tuple[float, ...]:
    if not (4 <= len(shares) <= 36 and 0 < sum(shares) < math.inf):
        raise ValueError(
            f"{list(shares)} is not a wind rose. Give the shares of 4 to 36 equal sectors, "
            "clockwise, starting with the one centred on north."
        )
    return shares


Rose = Annotated[tuple[NonNegativeFloat, ...], AfterValidator(_check_rose)]


class StormSpec(Model):
    """A storm's map of peak wind, and the yearly rate of such storms."""

    name: Name | None = Field(None, description="Its name in the results.")
    wind: MapSpec = Field(description="The storm's highest wind, as a number or a map.")
    each_band: bool = Field(
        False, description="Whether every band of the raster is a storm, each at this rate."
    )
    rate_per_year: float = Field(gt=0, le=100, description="Occurrences a year.")
    ice_mm: MapSpec | None = Field(None, description="Its radial ice, mm, as a number or a map.")
    direction_deg: MapSpec | None = Field(
        None,
        description="Where its wind comes from, in degrees, as a number or a map. By default the "
        "hazard's.",
    )

    @model_validator(mode="after")
    def _bands_need_a_raster(self) -> Self:
        whole = isinstance(self.wind, MapSource) and self.wind.path and self.wind.band is None
        if self.each_band and not whole:
            raise ValueError("each_band needs a raster as `wind`, with no `band` chosen.")
        return self


class IcingSpec(Model):
    """The radial ice in a climate: none or, with some probability, lognormal."""

    probability: float = Field(1, gt=0, le=1, description="The share of the periods with ice.")
    mean_mm: MapSpec = Field(description="Its mean when there is ice, mm, as a number or a map.")
    std_mm: MapSpec = Field(
        description="Its standard deviation when there is ice, mm, as a number or a map."
    )


class ClimateSpec(Model):
    """The joint distribution of wind, ice and direction in one kind of period."""

    name: Name = Field("wind", description="Its name among the causes of outage.")
    periods_per_year: float = Field(
        gt=0,
        le=525_600,
        description="The time base: how many independent periods a year the distribution stands "
        "for. It is 1 for yearly maxima, and 52560 for all 10-minute means.",
    )
    distribution: Literal["gumbel", "weibull", "gamma", "lognormal"] = Field(
        "gumbel", description="The distribution of the wind in one period."
    )
    mean: MapSpec = Field(
        description="The wind's mean, in the hazard's unit, as a number or a map."
    )
    std: MapSpec = Field(
        description="Its standard deviation, in the same unit, as a number or a map."
    )
    ice: IcingSpec | None = Field(None, description="The ice that goes with it.")
    rose: Rose | None = Field(None, description="Its wind rose. By default the hazard's.")
