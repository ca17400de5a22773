"""What a run found, as plain data: the narrative fills it, and the writers read it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from geogrid.diagnostics import Diagnostics
from geogrid.gis.rasters import Raster
from geogrid.plotting.map_layers import MapLayers
from geogrid.report.charts.model import Chart, Topic


@dataclass(frozen=True)
class IntensityMeasure:
    """What a hazard's demand is: its intensity (such as ``pga``) and its unit (such as ``g``)."""

    intensity: str
    unit: str | None


@dataclass(eq=False, repr=False)
class ResultData:
    """The attributes of `geogrid.Results`, which describes them, without its methods."""

    name: str
    places: MapLayers
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    captions: dict[str, str] = field(default_factory=dict)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    findings: dict[Topic, list[str]] = field(default_factory=lambda: defaultdict(list))
    measures: dict[str, IntensityMeasure] = field(default_factory=dict)
    rasters: dict[tuple[str, str], Raster] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    record: dict[str, Any] = field(default_factory=dict)
