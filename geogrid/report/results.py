"""What a run found."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from geogrid.errors import GeogridError
from geogrid.plotting.map_layers import MapLayers
from geogrid.report.data import ResultData
from geogrid.report.folder import staged
from geogrid.report.narrative import answer
from geogrid.report.views import choose_view, make_views

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geogrid.grid.model import Grid


class Results(ResultData):
    """The tables, layers, charts and diagnostics of a run.

    Attributes
    ----------
    tables
        By name; each is written as NAME.csv.
    captions
        For a table or layer, by its name, a sentence on what it holds. The report shows the first
        rows of each table that has one.
    layers
        Further layers for results.gpkg, by name.
    charts
        Drawn when the results are written.
    findings
        Plain sentences by topic, the most important first.
    measures
        By hazard, the intensity and unit of its `demand` and of its rasters.
    rasters
        Small maps of the demand, by (case, hazard).
    record
        What run.json holds besides: the resolved study, the seed and the hashes of the inputs.
    """

    def __init__(self, name: str, grid: "Grid | MapLayers") -> None:
        super().__init__(name, grid if isinstance(grid, MapLayers) else grid.map_layers)
        self._grid = None if isinstance(grid, MapLayers) else grid

    @classmethod
    def read(cls, folder: str | PathLike[str]) -> "Results":
        """Read a folder that `write` wrote. Everything comes back but `charts` and `grid`."""
        from geogrid.report.reading import read_results

        data = read_results(Path(folder))
        results = cls(data.name, data.places)
        vars(results).update(vars(data))
        return results

    @property
    def grid(self) -> "Grid":
        """The grid that was analysed, with its networkx `graph`."""
        if self._grid is None:
            raise GeogridError(
                "A results folder does not hold the grid's graph. Run the study to get it."
            )
        return self._grid

    @property
    def loads(self) -> gpd.GeoDataFrame:
        """The rows of loads.csv, each with its load's position."""
        return _located(self.tables["loads"], "load", self.places.loads)

    @property
    def assets(self) -> gpd.GeoDataFrame:
        """The rows of assets.csv, each with its asset's position."""
        return _located(self.tables["assets"], "asset", self.places.assets)

    def answer(self) -> list[str]:
        """Which loads are most at risk, in plain words: a short paragraph for each hazard."""
        return answer.answer(make_views(self))

    def plot(self, case: str | float | None = None, hazard: str | None = None) -> "Figure":
        """Draw the map of one case and hazard: by default, those that the report opens with."""
        from geogrid.report.charts.maps import draw_risk

        return draw_risk(self.places, choose_view(make_views(self), case, hazard), self.name)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write every result file. Earlier results in `folder` stay whole if this fails."""
        from geogrid.report.writing import write_results

        with staged(folder) as new:
            write_results(self, new)

    def __repr__(self) -> str:
        return f"<Results of {self.name!r}: {', '.join(self.tables)}>"


def _located(table: pd.DataFrame, key: str, places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    rows = pd.Index(places["id"]).get_indexer(table[key])
    return gpd.GeoDataFrame(table, geometry=places.geometry.array.take(rows, allow_fill=True))
