"""The file formats that are known by their names: what each holds, and which files go with it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FileFormat:
    """A file format.

    Attributes
    ----------
    suffixes
        The endings of its names, in lower case. The next two attributes concern only the first.
    sidecars
        The suffixes of the files beside it that belong to the same data set.
    gdal_reads_zipped
        Whether its features are left to GDAL to read from inside a zip archive.
    """

    holds: Literal["features", "raster", "table"]
    suffixes: tuple[str, ...]
    sidecars: tuple[str, ...] = ()
    gdal_reads_zipped: bool = False


GEOJSON = FileFormat("features", (".geojson", ".json"), gdal_reads_zipped=True)
GEOPARQUET = FileFormat("features", (".parquet", ".geoparquet", ".pq"))
KML = FileFormat("features", (".kml", ".kmz"))
ZIP = FileFormat("features", (".zip",))
CSV = FileFormat("table", (".csv", ".tsv"))
SPREADSHEET = FileFormat("table", (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"))
FORMATS = (
    *(GEOJSON, GEOPARQUET, KML, ZIP, CSV, SPREADSHEET),
    FileFormat("table", (".txt", ".tab", ".psv", ".dat", ".xyz")),
    FileFormat("features", (".shp",), (".shx", ".dbf", ".prj", ".cpg"), gdal_reads_zipped=True),
    FileFormat("features", (".gpkg",), gdal_reads_zipped=True),
    FileFormat("features", (".fgb",), gdal_reads_zipped=True),
    FileFormat("features", (".gdb",), gdal_reads_zipped=True),
    FileFormat("features", (".gml",), gdal_reads_zipped=True),
    FileFormat("features", (".gpx",), gdal_reads_zipped=True),
    FileFormat("features", (".mif",), (".mid",), gdal_reads_zipped=True),
    FileFormat("features", (".tab",), (".dat", ".map", ".id")),
    FileFormat("features", (".sqlite",)),
    FileFormat("raster", (".tif", ".tiff"), (".tfw", ".tif.aux.xml", ".tif.msk")),
    FileFormat("raster", (".asc",), (".prj",)),
    FileFormat("raster", (".flt",), (".hdr", ".prj")),
    FileFormat("raster", (".bil",), (".hdr", ".prj")),
    FileFormat("raster", (".nc", ".nc4")),
    FileFormat("raster", (".img",)),
    FileFormat("raster", (".grd",)),
    FileFormat("raster", (".vrt",)),
)

VECTOR_SUFFIXES, RASTER_SUFFIXES, TABLE_SUFFIXES = (
    tuple(suffix for each in FORMATS if each.holds == holds for suffix in each.suffixes)
    for holds in ("features", "raster", "table")
)
ZIPPED_SUFFIXES = tuple(each.suffixes[0] for each in FORMATS if each.gdal_reads_zipped)
SIDECARS = {each.suffixes[0]: each.sidecars for each in FORMATS if each.sidecars}
