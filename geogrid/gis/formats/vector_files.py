"""The layers inside each kind of vector file, as they are stored."""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from geogrid._util.words import comma_list, shorten
from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.gis import tables
from geogrid.gis.columns import tidy_names
from geogrid.gis.encodings import decode, guess_encoding, known_encoding
from geogrid.gis.files import damaged, gdal_address, members, read_bytes, sidecar
from geogrid.gis.formats import kml
from geogrid.gis.formats.spreadsheets import WORKBOOK_MARKS, read_sheets
from geogrid.gis.numerals import Decimal

Layers = dict[str, Callable[[], pd.DataFrame]]
"""Each layer's name, and a function that reads it into a frame with tidy column names."""

_GDAL_FAILURES = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    pyproj.exceptions.CRSError,
    shapely.errors.ShapelyError,
    pa.ArrowException,
    OSError,
    ValueError,
    NotImplementedError,
)
_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".fgb", ".gml", ".gpx", ".mif", ".gdb")
_NOT_FEATURES = ("layer_styles", "qgis_projects")


@dataclass(frozen=True)
class Options:
    """How to read text: its encoding, its decimal mark, and the columns that stay text."""

    encoding: str | None = None
    decimal: Decimal | None = None
    text: frozenset[str] = frozenset()


def open_layers(path: Path, options: Options) -> Layers:
    """The layers of a file or folder."""
    suffix = path.suffix.lower()
    if suffix in tables.SHEET_SUFFIXES and read_bytes(path, limit=4) in WORKBOOK_MARKS:
        read = partial(tables.from_rows, decimal=options.decimal, text=options.text, in_sheet=True)
        sheets = read_sheets(read_bytes(path), path, options.decimal)
        return {name: partial(read, rows, path) for name, rows in sheets.items()}
    if tables.is_table(path):
        return {path.stem: partial(_table, path, options)}
    if suffix in (".parquet", ".geoparquet", ".pq"):
        return {path.stem: partial(_geoparquet, path)}
    if suffix in (".kml", ".kmz"):
        return _kml_layers(path, options)
    if suffix in (".geojson", ".json"):
        return {path.stem: partial(_geojson, path, options)}
    if suffix == ".zip":
        return _archive(path, options)
    if suffix in (".dbf", ".shx") and (shapes := sidecar(path, ".shp")):
        path = shapes
    return _gdal_layers(path, None, options)


def tidy_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame with tidy column names, and its geometry, if it has any, under `geometry`."""
    frame = frame.reset_index(drop=not all(n and n not in frame for n in frame.index.names))
    active = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    if active not in frame:
        return pd.DataFrame(frame).set_axis(tidy_names(frame.columns), axis=1)
    table = pd.DataFrame(frame.drop(columns=active))
    table.columns = pd.Index(tidy_names(["geometry", *table.columns])[1:])
    return gpd.GeoDataFrame(table, geometry=frame.geometry.array)


def _table(path: Path, options: Options, member: str | None = None) -> pd.DataFrame:
    return tables.load_table(path, member=member, **vars(options))


def _geoparquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet as pq

    with _library(path):
        if b"geo" not in (pq.read_schema(path).metadata or {}):
            return tables.load_table(path)
        try:
            return tidy_frame(gpd.read_parquet(path))
        except (KeyError, TypeError, AttributeError) as error:  # metadata of the wrong shape
            raise damaged(path, error) from error


def _archive(path: Path, options: Options) -> Layers:
    """The layers of all the data sets in a zip archive, in whichever folder they lie."""
    names = members(path)
    folders = {n[: n.lower().index(".gdb/") + 4] for n in names if ".gdb/" in n.lower()}
    layers: Layers = {}
    for member in sorted(folders) + [n for n in names if n.lower().endswith(_IN_ARCHIVES)]:
        for name, load in _gdal_layers(path, member, options).items():
            layers[f"{member}/{name}" if name in layers else name] = load
    for member in names:
        if member.lower().endswith((".csv", ".tsv")):
            name = PurePosixPath(member).stem
            layers[member if name in layers else name] = partial(_table, path, options, member)
    if any(name.lower().endswith(".kml") for name in names):
        layers = _kml_layers(path, options) | layers
    if not layers:
        raise InputError(
            "the archive holds no layers that can be read in it",
            file=path,
            remedy=f"Unpack it, and name one of its files: {comma_list(names, 10)}.",
        )
    return layers


def _kml_layers(path: Path, options: Options) -> Layers:
    folders = kml.read_folders(path, options.encoding)
    return {name: partial(kml.to_frame, marks, name, path) for name, marks in folders.items()}


@contextmanager
def _library(path: Path, harmless: tuple[str, ...] = ()) -> Iterator[None]:
    """Give a reading library's failures and complaints as our own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except _GDAL_FAILURES as error:
            raise damaged(path, error) from error
    complaints = [str(w.message) for w in caught if issubclass(w.category, RuntimeWarning)]
    complaints = [text for text in complaints if not text.startswith(harmless)]
    for text in list(dict.fromkeys(complaints))[:3]:
        warn("file.driver_warning", f"{path}: {shorten(text, 300)}", place=path)


def _gdal_layers(path: Path, member: str | None, options: Options) -> Layers:
    """The layers that GDAL finds. Of several, the empty ones and plain tables do not count."""
    for part in (".shx", ".dbf") if (member or path.name).lower().endswith(".shp") else ():
        if _shapefile_part(path, member, part) is None:
            raise InputError(
                f"the shapefile has no {part} file",
                file=path,
                remedy="Keep its .shp, .shx, .dbf and .prj files together.",
            )
    address = gdal_address(path, member)
    with _library(path):
        found = pyogrio.list_layers(address).tolist()
        found = [(name, kind) for name, kind in found if name not in _NOT_FEATURES]
        names = [name for name, kind in found if kind] or [name for name, _ in found]
        if len(names) > 1:
            sizes = (pyogrio.read_info(address, name, force_feature_count=True) for name in names)
            names = [n for n, info in zip(names, sizes, strict=True) if info["features"]]
    return {name: partial(_gdal, path, member, name, options) for name in names}


def _gdal(path: Path, member: str | None, layer: str, options: Options) -> pd.DataFrame:
    address = gdal_address(path, member)
    with _library(path):
        info = pyogrio.read_info(address, layer)
        encoding = None
        if info["driver"] == "ESRI Shapefile":
            shapefile = path / f"{layer}.shp" if path.is_dir() else path
            encoding = _shapefile_encoding(shapefile, member, options.encoding)
        frame = pyogrio.read_dataframe(
            address, layer=layer, encoding=encoding, on_invalid="fix", fid_as_index=True
        )
    # A GeoPackage's primary key, often `id`, is not among its fields.
    return tidy_frame(frame.rename_axis(info["fid_column"] or None))


def _geojson(path: Path, options: Options) -> pd.DataFrame:
    data = decode(read_bytes(path), encoding=options.encoding, file=path).strip().encode()
    if not data.startswith(b"{") or not re.search(rb'"(type|features)"', data):
        raise InputError("it is not GeoJSON", file=path, remedy="Export the layer as GeoJSON.")
    with _library(path, harmless=("Several features with id",)):
        frame = tidy_frame(pyogrio.read_dataframe(data, on_invalid="fix"))
    # GDAL skips a malformed feature without a word, and keeps a feature's own id to itself.
    lacks_id = "id" not in frame and b'"id"' in data
    if not lacks_id and data.count(b'"geometry"') == len(frame):
        return frame
    try:
        features = json.loads(data, strict=False).get("features")
    except (ValueError, RecursionError):
        features = None  # one feature to a line
    if not isinstance(features, list):
        return frame
    if len(features) != len(frame):
        raise InputError(
            f"only {len(frame):,} of its {len(features):,} features can be read",
            file=path,
            remedy='Each needs "type": "Feature". Export the layer again.',
        )
    ids = [feature.get("id") if isinstance(feature, dict) else None for feature in features]
    return frame.assign(id=ids) if lacks_id and any(i is not None for i in ids) else frame


def _shapefile_part(path: Path, member: str | None, suffix: str) -> tuple[Path, str | None] | None:
    if member is None:
        beside = sidecar(path, suffix)
        return (beside, None) if beside else None
    wanted = member[:-4].lower() + suffix
    return next(((path, name) for name in members(path) if name.lower() == wanted), None)


def _shapefile_encoding(path: Path, member: str | None, given: str | None) -> str | None:
    """The encoding to read a shapefile with, or None where it declares one or needs none."""
    table = _shapefile_part(path, member, ".dbf")
    if given:
        return known_encoding(given, path)
    if table is None or _shapefile_part(path, member, ".cpg"):
        return None
    data = read_bytes(*table)
    start = int.from_bytes(data[8:10], "little")
    names = [data[i : i + 11] for i in range(32, start - 1, 32)]
    text = b"\0".join([*names, data[start:]])
    # Byte 29 names a code page, but 87 ("the system's") is written whatever the text is in.
    declared = data[29:30] not in (b"\0", b"\x57")
    return None if declared or text.isascii() else guess_encoding(text, path)
