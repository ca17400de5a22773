"""study.qgz: a QGIS project of everything in a results folder, grouped by case and hazard."""

import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import numpy as np
from geopandas import GeoDataFrame
from pyproj import CRS, Transformer

from geogrid._util import words
from geogrid.cases import Case
from geogrid.plotting.map_layers import MapLayers
from geogrid.report.qgis import styles
from geogrid.report.qgis.geopackage import RISK_LAYERS, geometry_type, view_style
from geogrid.report.qgis.styles import element
from geogrid.report.views import View, leading

_TITLES = {"loads": "Loads: chance of losing supply"} | {
    name: f"{name.capitalize()}: chance of failing" for name in ("substations", "sources", "towers")
}
_WEB_MERCATOR, _PACIFIC_MERCATOR = 3857, 3832


def write_project(
    path: Path,
    title: str,
    layers: dict[str, GeoDataFrame],
    views: list[View],
    map_layers: MapLayers,
    *,
    geopackage: str,
    rasters: dict[str, list[str]],
) -> None:
    """Write the project. `geopackage` and `rasters` (by view key) are paths relative to it."""
    project = _Project(title, map_layers)
    lead = leading(views)[0]
    by_view = {n: layer for n, layer in layers.items() if {"case", "hazard"} <= set(layer.columns)}

    def add_vector(
        group: Element,
        name: str,
        style: styles.Style | None = None,
        subset: str = "",
        shown: bool = True,
    ) -> None:
        layer = layers[name]
        kind = geometry_type(layer)
        source = f"./{geopackage}|layername={name}{subset}"
        label = _TITLES.get(name, words.capital(name.replace("_", " ")))
        style = style or styles.plain_style(name, kind, list(layer.columns))
        project.add_layer(group, label, source, "ogr", style, checked=shown)

    for name in layers:
        if name not in (*RISK_LAYERS, *by_view):
            add_vector(project.tree, name, shown=name == "faults")
    cases = list(dict.fromkeys(view.case for view in views))
    every_case = _group(project.tree, "Cases", True, choice=cases.index(lead.case))
    for case in cases:
        own = [view for view in views if view.case == case]
        shown = next((view for view in own if view.hazard == lead.hazard), own[0])
        label = Case.parse(case).label
        case_group = _group(every_case, label, case == lead.case, choice=own.index(shown))
        for view in own:
            group = _group(case_group, view.hazard_name, view is shown)
            for name in RISK_LAYERS:
                if name in layers:
                    add_vector(group, name, view_style(name, view, map_layers))
            for name, layer in by_view.items():
                if ((layer["case"].astype(str) == case) & (layer["hazard"] == view.hazard)).any():
                    subset = f'|subset="case" = {_text(case)} AND "hazard" = {_text(view.hazard)}'
                    add_vector(group, name, subset=subset)
            if view.bands is not None:
                for file in rasters[view.key]:
                    style = styles.raster_style(view.bands)
                    project.add_layer(group, view.demand_label, f"./{file}", "gdal", style)

    with zipfile.ZipFile(path, "w") as archive:
        text = tostring(project.root, encoding="utf-8", xml_declaration=True)
        archive.writestr(zipfile.ZipInfo(f"{path.stem}.qgs"), text, zipfile.ZIP_DEFLATED)


class _Project:
    def __init__(self, title: str, map_layers: MapLayers) -> None:
        west, south, east, north = map_layers.bounds
        code = _PACIFIC_MERCATOR if west < -180 or east > 180 else _WEB_MERCATOR
        xs, ys = Transformer.from_crs(4326, code, always_xy=True).transform(
            [west, east], np.clip([south, north], -85, 85).tolist()
        )
        corners = {"xmin": xs[0], "ymin": ys[0], "xmax": xs[1], "ymax": ys[1]}
        self._wgs84 = _crs(4326)

        self.root = element(None, "qgis", version=styles.QGIS_VERSION, projectname=title)
        element(self.root, "title", title)
        element(self.root, "projectCrs").append(_crs(code))
        self.tree = element(self.root, "layer-tree-group")
        canvas = element(self.root, "mapcanvas", name="theMapCanvas")
        element(canvas, "units", "meters")
        extent = element(canvas, "extent")
        for name, value in corners.items():
            element(extent, name, repr(value))
        element(canvas, "destinationsrs").append(_crs(code))
        view = element(self.root, "ProjectViewSettings")
        element(view, "DefaultViewExtent", **corners).append(_crs(code))
        self._layers = element(self.root, "projectlayers")
        settings = element(self.root, "properties")
        element(element(settings, "SpatialRefSys"), "ProjectionsEnabled", "1", type="int")
        element(element(settings, "Paths"), "Absolute", "false", type="bool")
        element(element(settings, "PAL"), "ShowingPartialsLabels", "false", type="bool")
        element(element(settings, "Measure"), "Ellipsoid", "EPSG:7030", type="QString")

    def add_layer(
        self,
        group: Element,
        name: str,
        source: str,
        provider: str,
        style: styles.Style,
        checked: bool = True,
    ) -> None:
        # QGIS silently drops a layer whose id has fewer than 11 characters.
        key = f"geogrid_layer_{len(self._layers):04d}"
        entry = element(group, "layer-tree-layer", id=key, name=name, source=source)
        expanded = name == _TITLES["loads"] or provider == "gdal"
        entry.attrib |= {"providerKey": provider, **_state(checked, expanded)}
        layer = element(
            self._layers,
            "maplayer",
            type="vector" if provider == "ogr" else "raster",
            labelsEnabled=int(any(part.tag == "labeling" for part in style)),
        )
        for tag, text in (("id", key), ("datasource", source), ("layername", name)):
            element(layer, tag, text)
        element(layer, "srs").append(self._wgs84)
        element(layer, "provider", provider, encoding="UTF-8")
        layer.extend(style)


def _group(parent: Element, name: str, checked: bool, choice: int | None = None) -> Element:
    """A group of layers. With a `choice`, only one of its children shows at a time."""
    group = element(parent, "layer-tree-group", name=name, **_state(checked, checked))
    if choice is not None:
        group.attrib |= {"mutually-exclusive": "1", "mutually-exclusive-child": str(choice)}
    return group


def _state(checked: bool, expanded: bool) -> dict[str, str]:
    return {"checked": "Qt::Checked" if checked else "Qt::Unchecked", "expanded": f"{expanded:d}"}


def _crs(code: int) -> Element:
    system = Element("spatialrefsys")
    element(system, "wkt", CRS.from_epsg(code).to_wkt())
    element(system, "authid", f"EPSG:{code}")
    return system


def _text(value: str) -> str:
    """An SQL string. A bar would end the filter in QGIS's source, so it is spelled out."""
    parts = ["'" + part.replace("'", "''") + "'" for part in value.split("|")]
    if len(parts) == 1:
        return parts[0]
    return f"printf('{'%s' * (2 * len(parts) - 1)}', {', char(124), '.join(parts)})"
