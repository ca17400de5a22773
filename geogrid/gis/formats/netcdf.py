"""What GDAL's tags say of a netCDF file's axes (CF conventions, chapter 4)."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import product

import numpy as np
from affine import Affine

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


def latitude_names(tags: Mapping[str, str]) -> list[str]:
    """The names that the variable of latitudes may have: by its unit, then the usual ones."""
    marked = [
        key.removesuffix("#units")
        for key, value in tags.items()
        if key.endswith("#units") and re.match(r"(?i)degrees?_?n", value)
    ]
    return [*marked, "lat", "latitude", "Latitude"]


def in_degrees(transform: Affine, shape: tuple[int, int], latitudes: np.ndarray) -> Affine | None:
    """The transform to longitude and latitude, if one of the raster's axes is these latitudes.

    GDAL takes a variable's last axis for x, even where that is the latitude.
    """
    t, ordered = transform, np.sort(latitudes.ravel())
    swapped = Affine(t.d, t.e, t.f, t.a, t.b, t.c)
    for result, start, step, count in ((t, t.f, t.e, shape[0]), (swapped, t.c, t.a, shape[1])):
        centres = np.sort(start + step * (np.arange(count) + 0.5))
        if len(ordered) == count and np.allclose(centres, ordered, rtol=0, atol=abs(step) / 2):
            return result
    return None


def labels(tags: Mapping[str, str], count: int) -> list[str]:
    """Each band's place on the axes other than the horizontal ones, or else its number."""
    axes = [_axis(tags, name) for name in _items(tags.get("NETCDF_DIM_EXTRA", ""))]
    places = [", ".join(place) for place in product(*axes)] if axes else []
    return places if len(places) == count else [str(band + 1) for band in range(count)]


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.strip("{}").split(",")] if text else []


def _axis(tags: Mapping[str, str], name: str) -> list[str]:
    """An axis's values, with times as dates."""
    values = _items(tags.get(f"NETCDF_DIM_{name}_VALUES", ""))
    since = re.fullmatch(
        r"(second|minute|hour|day)s? since (\d{4})-(\d\d?)-(\d\d?)"
        r"(?:[ T](\d\d?):(\d\d?)(?::(\d\d?)(?:\.0*)?)?)? ?(?:Z|UTC|\+00:00)?",
        tags.get(f"{name}#units", "").strip(),
    )
    if since is None or tags.get(f"{name}#calendar", "standard").lower() not in _REAL_CALENDARS:
        return values
    try:
        year, month, day, hour, minute, second = (int(part or 0) for part in since.groups()[1:])
        start = datetime(year, month, day, hour, minute, second)
        times = [start + timedelta(seconds=round(float(v) * _SECONDS[since[1]])) for v in values]
    except (ValueError, OverflowError):
        return values
    if year < 1583:  # the standard calendar is Julian before then
        return values
    daily = all(time.hour == time.minute == 0 for time in times)
    return [time.strftime("%Y-%m-%d" if daily else "%Y-%m-%d %H:%M") for time in times]
