"""Where layers lie, and which CRS would put one that has none among the others."""

import warnings
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from scipy.spatial import KDTree

from geogrid.errors import InputError
from geogrid.gis.crs import WGS84, choose_crs, to_wgs84, wrap
from geogrid.gis.geodesy import to_xyz
from geogrid.study.draft.inventory import Entry, sample_positions

_STEP_DEG = 0.002
_FITS_KM = 25.0
_TRIED = 60


class LayerLocations:
    """Positions in degrees, to measure from."""

    def __init__(self, parts: list[np.ndarray]) -> None:
        self.lonlat = np.concatenate([np.empty((0, 2)), *parts])

    def __bool__(self) -> bool:
        return len(self.lonlat) > 0

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(to_xyz(*self.lonlat.T), balanced_tree=False, compact_nodes=False)

    def km_to(self, lonlat: np.ndarray) -> np.ndarray:
        """The distance from each position to the nearest of these, up to 200 km, else infinity."""
        known = (np.abs(lonlat) <= [360, 90]).all(axis=1)
        km = np.full(len(lonlat), np.inf)
        km[known] = self._tree.query(to_xyz(*lonlat[known].T), distance_upper_bound=200)[0]
        return km


def positions(frame: gpd.GeoDataFrame) -> np.ndarray:
    """Positions all along features that are in degrees."""
    return sample_positions(frame.geometry, _STEP_DEG)


def place(entry: Entry) -> bool:
    """Work out where a layer lies. False if it needs a CRS to be given."""
    frame = entry.frame
    if not isinstance(frame, gpd.GeoDataFrame):
        return True
    try:
        entry.lonlat = positions(to_wgs84(frame, crs=entry.keys.get("crs")))
    except InputError:
        own = choose_crs(frame.crs, None, file=None)
        in_degrees = (np.abs(sample_positions(frame.geometry)) <= 360).all()
        return own is not None and (own.is_projected or bool(in_degrees))
    return True


def propose_crs(entry: Entry, others: LayerLocations) -> None:
    """Give a layer the CRS under which it lies nearest the others, for the user to confirm."""
    xy = sample_positions(entry.frame.geometry)
    xy = xy[:: len(xy) // _TRIED + 1]
    if (np.abs(xy) <= [360, 90]).all():
        entry.keys["crs"] = WGS84
        entry.questions.append("It has no CRS. Its coordinates look like degrees: confirm `crs`.")
    elif found := _best_fit(xy, others):
        km, entry.keys["crs"], name = found
        entry.questions.append(
            f"It has no CRS. In {name}, half of it lies within {km * 1000:,.0f} m of the other "
            "layers. Systems can differ by only a few hundred metres: confirm `crs`."
        )
    else:
        entry.questions.append(
            f"It has no CRS, and ({xy[0, 0]:.8g}, {xy[0, 1]:.8g}) is not in degrees. Find the code "
            'of its projection, and add it beside the path, as in crs = "EPSG:32635".'
        )
    place(entry)


def _best_fit(xy: np.ndarray, others: LayerLocations) -> tuple[float, str, str] | None:
    """The median distance in km, code and name of the registered projection that fits best."""
    if not others:
        return None
    lon, lat = others.lonlat[:: len(others.lonlat) // 1000 + 1].T
    west, east = wrap(np.quantile(wrap(lon, lon[0] - 180), [0.25, 0.75]), -180)
    area = AreaOfInterest(west, np.quantile(lat, 0.25), east, np.quantile(lat, 0.75))
    options = query_crs_info("EPSG", PJType.PROJECTED_CRS, area)
    rough = sorted((_misfit(xy, others, o.code, exact=False), o.code, o.name) for o in options)
    close = [option for option in rough[:12] if option[0] < _FITS_KM]
    # Of systems that agree to within a few metres, the lowest code is the one in common use.
    fits = [
        (round(_misfit(xy, others, code, exact=True), 2), "WGS 84" not in name, int(code), name)
        for _, code, name in close
    ]
    if not fits:
        return None
    km, _, code, name = min(fits)
    return max(km, 0.01), f"EPSG:{code}", name


def _misfit(xy: np.ndarray, others: LayerLocations, code: str, *, exact: bool) -> float:
    """Leaving out the shift of datum makes a first look at hundreds of systems quick."""
    system = pyproj.CRS.from_epsg(code)
    target = WGS84 if exact else system.geodetic_crs
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moved = pyproj.Transformer.from_crs(system, target, always_xy=True).transform(*xy.T)
    except pyproj.exceptions.ProjError:
        return np.inf
    return float(np.sort(others.km_to(np.column_stack(moved)))[len(xy) // 2])
