"""Writing a results folder."""

from pathlib import Path
from typing import Any

from geogrid.gis.rasters import Raster, write_geotiff
from geogrid.plotting.canvas import save_figure
from geogrid.report.charts.risk_map import draw_risk
from geogrid.report.csv import write_csv
from geogrid.report.data import ResultData
from geogrid.report.html.build import write_page
from geogrid.report.narrative import answer
from geogrid.report.qgis.geopackage import make_layers, write_geopackage
from geogrid.report.qgis.project import write_project
from geogrid.report.record import FILE, GEOPACKAGE, make_record, write_record
from geogrid.report.views import View, for_gis, leading, make_views, unique_keys


def write_results(results: ResultData, folder: Path) -> None:
    """Write every result file into an empty folder."""
    views = make_views(results)
    rasters = {view.key: _write_raster(results, view, folder) for view in views}
    files = {(view.case, view.hazard): rasters[view.key][0] for view in views if rasters[view.key]}
    record = make_record(results, answer.answer(views), files)
    write_record(record, folder / FILE)
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    _write_gis(results, for_gis(views), rasters, folder)
    _write_report(results, views, record, folder)


def _write_raster(results: ResultData, view: View, folder: Path) -> list[str]:
    """Write a view's hazard map, if it has one, and return the files' names."""
    raster, measure = view.raster, results.measures.get(view.hazard)
    if raster is None:
        return []
    files = {f"hazard/{view.key}.tif": raster}
    west, south, east, north = raster.bounds
    if west < -180 or east > 180:
        # QGIS draws nothing beyond the antimeridian, so a copy serves the other side.
        turn = 360 if west < -180 else -360
        box = (west + turn, south, east + turn, north)
        files[f"hazard/{view.key}.wrapped.tif"] = Raster.from_bounds(raster.values, box)
    (folder / "hazard").mkdir(exist_ok=True)
    for name, each in files.items():
        write_geotiff(folder / name, each, unit=measure.unit if measure else None)
    return list(files)


def _write_gis(
    results: ResultData, views: list[View], rasters: dict[str, list[str]], folder: Path
) -> None:
    layers = make_layers(results, views)
    write_geopackage(folder / GEOPACKAGE, layers, results.places, views)
    write_project(
        folder / "study.qgz",
        results.name,
        layers,
        views,
        results.places,
        geopackage=GEOPACKAGE,
        rasters=rasters,
    )


def _write_report(
    results: ResultData, views: list[View], record: dict[str, Any], folder: Path
) -> None:
    figures = folder / "figures"
    maps = [(view, figures / f"map_{view.key}.png") for view in leading(views)]
    for view, path in maps:
        save_figure(draw_risk(results.places, view, results.name), path)
    charts = [*answer.return_period_charts(views), *results.charts]
    paths = [figures / f"{key}.svg" for key in unique_keys([chart.name for chart in charts])]
    for chart, path in zip(charts, paths, strict=True):
        chart.save(path)
    drawn = list(zip(charts, paths, strict=True))
    write_page(folder / "report.html", results, views, record, drawn, maps[0][1])
