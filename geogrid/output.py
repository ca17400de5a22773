"""What an analysis or a hazard gives back: tables and map layers, with no sentences."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from geogrid.cases import Key
from geogrid.gis.rasters import Raster


@dataclass(eq=False)
class Output:
    """Computed results, by name.

    Attributes
    ----------
    tables
        Each is written as NAME.csv.
    layers
        Layers for results.gpkg.
    rasters
        Small maps of the intensity, by case and hazard.
    details
        Further tables and single values, which the report's narrative reads but no file holds.
    """

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)
    rasters: dict[Key, Raster] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Output") -> None:
        """Take in more. Under a name that both have, only tables by hazard are joined."""
        for name, added in vars(other).items():
            own = getattr(self, name)
            for key, value in added.items():
                if key not in own:
                    own[key] = value
                elif isinstance(value, pd.DataFrame) and "hazard" in value:
                    own[key] = pd.concat([own[key], value], ignore_index=True)
