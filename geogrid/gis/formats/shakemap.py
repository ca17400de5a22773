"""USGS ShakeMaps of versions 3.5 and 4: `grid.xml`, its uncertainty, and `raster.zip`.

The formats are those of the ShakeMap 4 manual (Worden et al. 2020, doi:10.5066/F7D21VPQ).
"""

import io
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from geogrid._util.words import comma_list, shorten
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis.crs import WGS84
from geogrid.gis.files import members, read_bytes
from geogrid.gis.formats.xml import parse_xml
from geogrid.gis.lattice import from_points
from geogrid.gis.rasters import RasterFile
from geogrid.gis.surface import Surface
from geogrid.gis.units import LOG_G

_MEAN, _SPREAD = "pga_mean.flt", "pga_std.flt"


@dataclass(frozen=True)
class _Grid:
    path: Path
    event: str | None
    units: dict[str, str]
    values: dict[str, np.ndarray]

    def surface(self, field: str) -> Surface:
        if field not in self.values:
            raise InputError(
                f"the ShakeMap has no field {field}",
                file=self.path,
                remedy=f"Use grid.xml, or set `column` to: {comma_list(list(self.values)[2:])}.",
            )
        points = self.values["LON"], self.values["LAT"], self.values[field]
        surface = from_points(points, file=self.path)
        surface.unit = self.units[field] or None
        if surface.unit is None and field.startswith(("PGA", "PSA")):
            surface.unit = "%g"
            assume(
                "map.shakemap_unit_assumed",
                f"{self.path.name} gives no unit for {field}. ShakeMap's usual %g is assumed.",
            )
        return surface


def is_shakemap(path: Path) -> bool:
    """Whether a file is a ShakeMap's grid, perhaps compressed, or its raster of PGA."""
    return _raster(path, _MEAN) is not None or _document(path) is not None


def read_shakemap(path: Path, field: str | None = None) -> Surface:
    """One field of a ShakeMap, by default PGA. Fields that it lacks may be in its uncertainty."""
    field = (field or "PGA").strip().upper()
    if _raster(path, _MEAN) is not None:
        return _read_raster(path, field)
    grid = _read_grid(path)
    beside = None if field in grid.values or field == "PGA" else _uncertainty(grid)
    return (beside if beside and field in beside.values else grid).surface(field)


def read_dispersion(path: Path) -> Surface | None:
    """The standard deviation of ln PGA, from the ShakeMap or from its uncertainty beside it."""
    if _raster(path, _MEAN) is not None:
        return _read_raster(path, "STDPGA") if _raster(path, _SPREAD) else None
    grid = _read_grid(path)
    source = grid if "STDPGA" in grid.values else _uncertainty(grid)
    return source.surface("STDPGA") if source and "STDPGA" in source.values else None


def companions(path: Path) -> list[Path]:
    """The files beside a ShakeMap that hold its uncertainty."""
    name = path.name.lower()
    if name == _MEAN:
        names = [_SPREAD]
    elif "grid" in name:
        before, _, after = name.removesuffix(".zip").removesuffix(".gz").rpartition("grid")
        names = [f"{before}uncertainty{after}{packing}" for packing in ("", ".zip", ".gz")]
    else:
        names = []
    return sorted(p for p in path.parent.iterdir() if p.name.lower() in names)[:1]


def _raster(path: Path, name: str) -> tuple[Path, str | None] | None:
    """The file and member of one of the rasters in `raster.zip`, packed or not."""
    if path.suffix.lower() == ".zip":
        return next(((path, m) for m in members(path) if PurePosixPath(m).name == name), None)
    beside = path.with_name(name)
    return (beside, None) if path.name == _MEAN and beside.is_file() else None


def _read_raster(path: Path, field: str) -> Surface:
    found = _raster(path, _MEAN if field == "PGA" else _SPREAD)
    if found is None or field not in ("PGA", "STDPGA"):
        raise InputError(
            f"the ShakeMap's rasters do not give {field}", file=path, remedy="Use its grid.xml."
        )
    raster = RasterFile(found[0], member=found[1], crs=WGS84)
    raster.unit = LOG_G
    return raster


def _document(path: Path) -> tuple[str | None] | None:
    """The archive's member (None for a plain file) that is a ShakeMap grid, if any is."""
    names: list[str | None] = []
    if path.suffix.lower() == ".zip":
        names += sorted(m for m in members(path) if m.lower().endswith(".xml"))
    elif path.name.lower().endswith((".xml", ".xml.gz")):
        names.append(None)
    for name in names:
        if b"shakemap_grid" in read_bytes(path, name, limit=2**14).replace(b"\0", b""):
            return (name,)
    return None


def _uncertainty(grid: _Grid) -> _Grid | None:
    for path in companions(grid.path):
        other = _read_grid(path)
        if other.event == grid.event:
            return other
        warn(
            "map.shakemap_other_event",
            f"{path} is of event {other.event}, not {grid.event}, and was not used.",
            place=path,
        )
    return None


def _read_grid(path: Path) -> _Grid:
    def refuse(problem: str) -> InputError:
        return InputError(problem, file=path, remedy="Download the ShakeMap's grid.xml again.")

    root = parse_xml(read_bytes(path, *(_document(path) or ())), file=path)
    try:
        fields = {int(f.attrib["index"]): f for f in root.iter("grid_field")}
        names = [fields[i + 1].attrib["name"].strip().upper() for i in range(len(fields))]
    except (KeyError, ValueError):
        raise refuse("its grid_field elements are not named and numbered from 1") from None
    text = (root.findtext("grid_data") or "").strip()
    if not text or "LON" not in names or "LAT" not in names:
        raise refuse("it has no grid_data with LON and LAT")
    try:
        table = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
    except ValueError as error:
        cause = shorten(str(error).split(";")[0], 100)
        raise refuse(f"its grid_data is not a table of numbers ({cause})") from None
    if table.shape[1] != len(names):
        raise refuse(f"its rows have {table.shape[1]} numbers for {len(names)} fields")
    values = dict(zip(names, np.where(np.isinf(table), np.nan, table).T, strict=True))
    if not ((np.abs(values["LON"]) <= 360) & (np.abs(values["LAT"]) <= 90)).all():
        raise refuse("some of its LON and LAT are not a longitude and a latitude")
    units = {name: fields[i].get("units", "").strip() for i, name in enumerate(names, 1)}
    return _Grid(path, root.get("event_id"), units, values)
