"""What `geogrid plan` found, as plain data for the writers."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from geogrid.diagnostics import Diagnostics
from geogrid.plotting.map_layers import MapLayers


@dataclass(eq=False, repr=False)
class PlanData:
    """The attributes of `geogrid.Plan`, which describes them, without its methods."""

    name: str
    aim: str
    budget: float
    currency: str
    measures: gpd.GeoDataFrame
    loads: gpd.GeoDataFrame
    curve: pd.DataFrame
    totals: dict[str, float]
    findings: list[str]
    places: MapLayers
    record: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
