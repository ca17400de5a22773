"""Telling the formats of whole grids apart."""

from pathlib import Path

from geogrid.errors import InputError
from geogrid.gis.files import existing
from geogrid.gis.formats.osm_elements import osm_format
from geogrid.grid.io import osm, pandapower, pypsa
from geogrid.grid.io.imported import ImportedNetwork
from geogrid.grid.spec import LayerSpec

OSM = "OpenStreetMap"


def grid_format(path: Path) -> str | None:
    """The program whose own format a file or folder is in, if that holds a whole grid."""
    if osm_format(path):
        return OSM
    if pypsa.is_pypsa(path):
        return "PyPSA"
    return "pandapower" if pandapower.is_pandapower(path) else None


def read_network(spec: LayerSpec) -> ImportedNetwork:
    """A whole grid. A vector file of any other format is taken for an export of OpenStreetMap."""
    if spec.path is None:
        raise InputError("a whole `grid` must be a file", remedy="Give each table as its layer.")
    path = existing(spec.path)
    program = grid_format(path)
    if program is None and path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(
            "the folder is not a PyPSA network",
            file=path,
            remedy="It needs buses.csv, and lines.csv or links.csv with `bus0` and `bus1`.",
        )
    if program is None:
        return osm.read(path, **spec.model_dump(include={"layer", "crs", "encoding", "decimal"}))
    for key in ("layer", "decimal", *(("crs", "encoding") if program == OSM else ())):
        if getattr(spec, key):
            raise InputError(f"`{key}` means nothing for {program}", file=path, remedy="Remove it.")
    if program == OSM:
        return osm.read(path)
    reader = pypsa if program == "PyPSA" else pandapower
    return reader.read(path, crs=spec.crs, encoding=spec.encoding)
