"""The values of a study's maps at its assets."""

import math
import re
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np

from geogrid._util.words import comma_list
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis import units
from geogrid.gis.columns import describe_row, numbers
from geogrid.gis.crs import Bounds, bounds_of
from geogrid.gis.files import existing, files_of
from geogrid.gis.formats import shakemap
from geogrid.gis.lattice import Scatter
from geogrid.gis.maps import map_kind, open_map
from geogrid.gis.rasters import Raster
from geogrid.gis.spec import MapSource
from geogrid.gis.surface import Points, Surface
from geogrid.intensity import INTENSITIES

Map = float | MapSource | str | PathLike[str]

# Spectral accelerations are in g too, so their unit alone would let them pass for PGA.
_OTHER_MEASURE = re.compile(r"(?i)\s*(p?sa[\s_(]*\d|(pgv|pgd|mmi|ss|s1)(\b|_))")


def sample_values(
    spec: Map,
    sites: gpd.GeoDataFrame,
    *,
    unit: str | None = None,
    intensity: str | None = None,
    outside: str = "error",
    what: str = "the map",
) -> np.ndarray:
    """A map's value at each site.

    Parameters
    ----------
    spec
        A number, a file, or a column of `sites`.
    sites
        Points in EPSG:4326, named in messages by their `id`.
    unit, intensity
        The unit of a map that declares none, and what it must measure. With either, the values
        are checked and given in the base unit; with neither, as they are.
    outside
        What a site off the map or on nodata gets: "error", "nearest", "zero" or "nan".
    what
        The map's name in messages.
    """
    source = _source(spec)
    wanted = _wanted_unit(unit, intensity)
    if not isinstance(source, MapSource):
        _doubt_small(source, wanted, what[:1].upper() + what[1:])
        return _in_base_unit(np.full(len(sites), source), wanted, intensity, None, what)
    lon, lat = sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy()
    if source.path is None:
        surface, values = _from_column(source, sites, what)
        covered = np.ones(len(sites), bool)
    else:
        surface = _open(source)
        values, covered = surface.at(lon, lat, linear=source.interpolation == "linear")
    own = _unit_of(source, surface, wanted, intensity)
    if own and source.path and len(sites):
        _check_peak(surface, bounds_of(lon, lat), own, intensity, source, what)
    if own and source.interpolation == "linear":  # an undeclared mark of gaps would hide in a mean
        mixed = surface.blended(lon[covered], lat[covered])
        units.check_plausible(mixed, own, intensity=intensity, file=source.path, what=what)
    gaps = np.isnan(values)
    if gaps.any() and outside != "nan":
        values[gaps] = _fill(surface, sites[gaps], covered[gaps], len(sites), outside, source, what)
    values = _in_base_unit(values, own, intensity, source.path, what)
    return np.where(gaps, 0.0, values) if outside == "zero" else values


def own_dispersion(
    spec: Map, sites: gpd.GeoDataFrame, *, outside: str = "error"
) -> np.ndarray | None:
    """The standard deviation of ln PGA that comes with a ShakeMap; None for other maps.

    Sites off the map take the nearest value: `sample_values` deals with them, as `outside` says.
    """
    source = _source(spec)
    if not isinstance(source, MapSource) or source.path is None:
        return None
    if map_kind(existing(source.path)) != "shakemap":
        return None
    is_pga = (source.column or "PGA").strip().upper() == "PGA"
    surface = shakemap.read_dispersion(source.path) if is_pga else None
    if surface is None:
        warn(
            "map.shakemap_uncertainty_missing",
            f"{source.path}: the ShakeMap's uncertainty was not found. Put its uncertainty.xml "
            "beside it, or set `dispersion`.",
            place=source.path,
        )
        return None
    lon, lat = sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy()
    values, _ = surface.at(lon, lat, linear=source.interpolation == "linear")
    gaps = np.isnan(values)
    if gaps.any() and outside != "nan":
        values[gaps] = surface.nearest(lon[gaps], lat[gaps])[0]
    if (values < 0).any() or (values > 3).any():
        raise InputError(
            f"STDPGA runs from {np.nanmin(values):g} to {np.nanmax(values):g}, which is not a "
            "standard deviation of ln PGA",
            file=source.path,
            remedy="Set `dispersion` yourself.",
        )
    return values


def preview_map(
    spec: Map,
    bounds: Bounds,
    *,
    unit: str | None = None,
    intensity: str | None = None,
    size: int = 256,
) -> Raster | None:
    """A small raster in degrees, in `unit`, for drawing. None if there is nothing to draw."""
    source = _source(spec)
    if not isinstance(source, MapSource) or source.path is None:
        return None
    west, south, east, north = bounds
    east += 360 * (east < west)
    across = max((east - west) * math.cos(math.radians((south + north) / 2)), 1e-9)
    down = max(north - south, 1e-9)
    width, height = (max(1, round(size * side / max(across, down))) for side in (across, down))
    lon, lat = np.meshgrid(
        west + (east - west) * (np.arange(width) + 0.5) / width,
        north - (north - south) * (np.arange(height) + 0.5) / height,
    )
    surface = _open(source)
    values, _ = surface.at(lon.ravel(), lat.ravel(), linear=source.interpolation == "linear")
    if np.isnan(values).all():
        return None
    wanted = _wanted_unit(unit, intensity)
    if wanted:
        values = units.convert(
            values, _unit_of(source, surface, wanted, intensity) or wanted, wanted
        )
    return Raster.from_bounds(values.reshape(lon.shape), (west, south, east, north), unit=wanted)


def map_points(spec: Map, bounds: Bounds | None = None, *, limit: int = 250_000) -> Points:
    """A map's own cells or points within a box: longitudes, latitudes and values.

    They are thinned evenly to about `limit`. A map of ln(g) gives g.
    """
    source = _source(spec)
    if not isinstance(source, MapSource) or source.path is None:
        raise InputError("this needs a map in a file", remedy="Give a raster or a table of points.")
    surface = _open(source)
    lon, lat, values = surface.points(bounds, limit)
    spread = (source.column or "").upper().startswith("STD")
    if units.recognise(source.unit or surface.unit) == units.LOG_G and not spread:
        values = np.exp(values)
    return lon, lat, values


def map_files(spec: Map) -> list[Path]:
    """The files that a map is read from."""
    source = _source(spec)
    if not isinstance(source, MapSource) or source.path is None:
        return []
    path = existing(source.path)
    beside = shakemap.companions(path) if map_kind(path) == "shakemap" else []
    return [file for each in (path, *beside) for file in files_of(each)]


def _source(spec: Map) -> float | MapSource:
    if isinstance(spec, str | PathLike):
        return MapSource.model_validate(spec)
    return spec if isinstance(spec, MapSource) else float(spec)


def _open(source: MapSource) -> Surface:
    assert source.path is not None
    return open_map(
        source.path,
        column=source.column,
        variable=source.variable,
        band=source.band,
        nodata=source.nodata,
        **source.options(),
    )


def _from_column(
    source: MapSource, sites: gpd.GeoDataFrame, what: str
) -> tuple[Surface, np.ndarray]:
    values = numbers(sites, source.column or "", file=f"the layers, for {what}")
    values[np.isinf(values) | (values == source.nodata)] = np.nan
    if len(values) and np.isnan(values).all():
        raise InputError(
            f"the column {source.column!r} for {what} is blank", remedy="Fill it in the layers."
        )
    return Scatter(sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy(), values.copy()), values


def _wanted_unit(unit: str | None, intensity: str | None) -> str | None:
    """The unit that was asked for, which must suit the intensity, or else the intensity's own."""
    measure = INTENSITIES.get(intensity or "")
    if unit and measure:
        units.convert(1.0, unit, measure.base_unit)
    return unit or (measure.base_unit if measure else None)


def _unit_of(
    source: MapSource, surface: Surface, wanted: str | None, intensity: str | None
) -> str | None:
    """The unit that a map's values are in: the study's word for it, the file's, or the hazard's."""
    if wanted is None:
        return source.unit
    name, needed = source.column or surface.name, units.intensity_of(wanted, intensity).name
    if source.path and (other := _OTHER_MEASURE.match(name)) and needed not in other[0].lower():
        raise InputError(
            f"{name!r} is not {needed}, but another measure of shaking",
            file=source.path,
            remedy="Choose a `column`, `variable` or `band` that holds it.",
        )
    declared = units.recognise(surface.unit)
    own = units.canonical(source.unit or declared or wanted)
    if units.dimension_of(own) != units.dimension_of(wanted):
        raise InputError(
            f"the map is in {own}, but {needed} is needed",
            file=source.path,
            remedy="Check the file and `intensity`. If the file is wrong, set `unit` on the map.",
        )
    if source.unit is None and surface.unit and declared is None:
        warn(
            "map.unit_unknown",
            f"{source.path}: the file gives its unit as {surface.unit!r}, which is unknown. It was "
            f"read as {own}. Set `unit` on the map to confirm that, or to correct it.",
            place=source.path,
        )
    elif source.path and declared and declared != own:
        assume(
            "map.unit_overridden",
            f"{source.path.name} gives its unit as {declared}, but the study says it is {own}.",
        )
    elif source.path and not source.unit and own != units.canonical(wanted):
        assume(
            "map.unit_converted", f"{source.path.name} is in {own}, and is converted to {wanted}."
        )
    elif not (source.unit or declared) and (hint := _unit_in_name(name, own)) not in (None, own):
        warn(
            "map.unit_in_name",
            f"{source.path or 'The layers'}: {name!r} is named as if in {hint}, but was read "
            f"as {own}. Set `unit` on the map to confirm that, or to correct it.",
        )
    return own


def _unit_in_name(name: str, like: str) -> str | None:
    """The unit of the same dimension that ends a name such as `gust_mph` or `pga_cm_s2`."""
    words = re.split(r"[\s_]+", name.strip())[1:]
    for ending in ("/".join(words[-2:]), "".join(words[-2:]), "".join(words[-1:])):
        if (unit := units.recognise(ending)) in units.units_of(units.dimension_of(like)):
            return unit
    return None


def _check_peak(
    surface: Surface, bounds: Bounds, unit: str, intensity: str | None, source: MapSource, what: str
) -> None:
    """Judge the unit by the map all around the sites, since they may miss its peak."""
    west, south, east, north = bounds
    around = (west - 2, max(south - 2, -90), east + 2, min(north + 2, 90))
    values = surface.points(around, 65_536)[2]
    if len(values) == 0:
        return
    peak = values.max()
    units.check_plausible([peak], unit, intensity=intensity, file=source.path, what=what)
    if not (surface.unit or source.unit):
        _doubt_small(peak, unit, f"{source.path}: {what}")


def _doubt_small(peak: float, unit: str | None, what: str) -> None:
    if units.recognise(unit) in ("%g", "gal") and 0 < peak < 2:
        warn(
            "map.suspiciously_small",
            f"{what} reaches only {peak:g} {unit}. Check that it is not in g.",
        )


def _in_base_unit(
    values: np.ndarray, unit: str | None, intensity: str | None, file: Path | None, what: str
) -> np.ndarray:
    if unit is None:
        return values
    units.check_plausible(values, unit, intensity=intensity, file=file, what=what)
    return units.convert(values, unit, units.intensity_of(unit, intensity).base_unit)


def _fill(
    surface: Surface,
    sites: gpd.GeoDataFrame,
    covered: np.ndarray,
    total: int,
    outside: str,
    source: MapSource,
    what: str,
) -> np.ndarray:
    """Count the sites that have no value, and refuse them or find them the nearest."""
    lon, lat = sites.geometry.x.to_numpy(), sites.geometry.y.to_numpy()
    blank = "on nodata" if source.path else f"blank in column {source.column!r}"
    counts = {"off the map": int((~covered).sum()), blank: int(covered.sum())}
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in counts.items() if count)
    problem = f"{what} has no value for {len(sites):,} of {total:,} assets ({reasons})"
    if "span_m" in sites and (length := np.nansum(sites["span_m"].to_numpy(float)) / 1000):
        problem += f", with about {length:,.1f} km of line"
    names = comma_list((describe_row(sites, row) for row in range(min(3, len(sites)))), 3)
    place = f"{source.path}: " if source.path else ""
    values, km = np.full((2, len(sites)), np.nan)
    if outside == "nearest":
        values, km = surface.nearest(lon, lat)
    if outside == "zero" and len(sites) < total:
        warn(
            "map.gaps_zero",
            f'{place}{problem}, such as {names}. They get zero, as outside = "zero" asks.',
        )
    elif not np.isnan(values).any():
        warn(
            "map.gaps_nearest",
            f"{place}{problem}, such as {names}. They get the nearest value, from up to "
            f"{km.max():,.1f} km away.",
        )
    else:
        west, south, east, north = surface.extent()
        remedy = (
            f"The map spans longitude {west:.3f} to {east:.3f} and latitude {south:.3f} to "
            f"{north:.3f}. Check its CRS, or use a map that covers the grid"
        )
        choice = ', or set outside = "nearest" or "zero".' if outside == "error" else "."
        raise InputError(
            problem,
            file=source.path,
            feature=f"{describe_row(sites, 0)} at longitude {lon[0]:.4f}, latitude {lat[0]:.4f}",
            remedy=(remedy if source.path else "Fill it in") + choice,
        )
    return values
