"""Units of the hazards' intensities, and conversion between them."""

import re
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from geogrid.diagnostics import warn
from geogrid.errors import InputError

GRAVITY = 9.80665
"""Standard gravity in m/s2 (3rd CGPM, 1901)."""

BASE_UNIT = {"pga": "g", "wind_speed": "m/s", "wind_pressure": "Pa", "ice": "mm"}
"""The unit in which each intensity is held inside the package."""

LOG_G = "ln(g)"

# Each unit's intensity and its size in the base unit (NIST Special Publication 811, appendix B).
_UNITS = {
    "g": ("pga", 1.0),
    "%g": ("pga", 0.01),
    "gal": ("pga", 0.01 / GRAVITY),
    "m/s2": ("pga", 1 / GRAVITY),
    LOG_G: ("pga", 1.0),
    "m/s": ("wind_speed", 1.0),
    "km/h": ("wind_speed", 1 / 3.6),
    "knots": ("wind_speed", 1852 / 3600),
    "mph": ("wind_speed", 0.44704),
    "Pa": ("wind_pressure", 1.0),
    "kPa": ("wind_pressure", 1000.0),
    "kgf/m2": ("wind_pressure", GRAVITY),
    "psf": ("wind_pressure", 0.45359237 * GRAVITY / 0.3048**2),
    "mm": ("ice", 1.0),
    "cm": ("ice", 10.0),
    "in": ("ice", 25.4),
}
_SPELLINGS = {
    "%g": ("pctg", "percentg", "g%"),
    "gal": ("gals", "cm/s2", "cm/s/s", "cms-2", "cm/sec2"),
    "m/s2": ("m/s/s", "ms-2", "m/sec2"),
    LOG_G: ("lng",),
    "m/s": ("ms-1", "mps", "m/sec", "meters/second", "metres/second"),
    "km/h": ("kmh", "kph", "km/hr", "kmh-1"),
    "knots": ("knot", "kn", "kt", "kts"),
    "mph": ("mi/h",),
    "Pa": ("n/m2", "nm-2"),
    "kPa": ("kn/m2",),
    "kgf/m2": ("kg/m2", "kp/m2"),
    "psf": ("lbf/ft2", "lb/ft2"),
    "in": ("inch", "inches"),
}
_NAMES = {name.lower(): name for name in _UNITS} | {
    spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings
}

# In base units: above the first figure a value is doubtful, above the second it is refused.
# The strongest PGA on record is about 4 g (Aoi et al. 2008, Science 322), and the strongest gust
# outside a tornado 113 m/s (Courtney et al. 2012, Aust. Meteorol. Oceanogr. J. 62).
_LIMITS = {
    "pga": (4.0, 10.0),
    "wind_speed": (115.0, 150.0),
    "wind_pressure": (8000.0, 20000.0),
    "ice": (150.0, 1000.0),
}
_LEAST_LOG = -90.0  # below any shaking, and above the -99, -999 and -9999 that mark gaps


def recognise(unit: str | None) -> str | None:
    """The usual spelling of a unit, or None if it is not one that is known."""
    return _NAMES.get(re.sub(r"[\s^*.]", "", (unit or "").lower().replace("²", "2")))


def canonical(unit: str) -> str:
    """The usual spelling of a unit: `cm/s^2` gives `gal`."""
    name = recognise(unit)
    if name is None:
        raise InputError(f"the unit {unit!r} is unknown", remedy=f"Use one of {', '.join(_UNITS)}.")
    return name


def intensity_of(unit: str) -> str:
    """What a unit measures: `pga`, `wind_speed`, `wind_pressure` or `ice`."""
    return _UNITS[canonical(unit)][0]


def units_of(intensity: str) -> list[str]:
    """The units in which an intensity can be given."""
    return [name for name, (measured, _) in _UNITS.items() if measured == intensity]


def convert(values: ArrayLike, from_unit: str, to_unit: str) -> np.ndarray:
    """Values in another unit of the same intensity.

    >>> float(convert(72, "km/h", "m/s"))
    20.0
    """
    source, target = canonical(from_unit), canonical(to_unit)
    (given, size), (wanted, new_size) = _UNITS[source], _UNITS[target]
    if given != wanted:
        raise InputError(
            f"{from_unit} is a unit of {given}, not of {wanted}",
            remedy=f"Use one of {', '.join(units_of(wanted))}.",
        )
    result = np.array(values, float)
    if source == target:
        return result
    with np.errstate(over="ignore", divide="ignore"):
        result = (np.exp(result) if source == LOG_G else result) * (size / new_size)
        return np.log(result) if target == LOG_G else result


def check_plausible(
    values: ArrayLike, unit: str, *, file: str | PathLike[str] | None = None, what: str = "the map"
) -> None:
    """Refuse values that cannot be in the stated unit, and warn of those that hardly can."""
    known = np.asarray(values, float).ravel()
    known = known[~np.isnan(known)]
    if known.size == 0:
        return
    intensity = intensity_of(unit)
    base = BASE_UNIT[intensity]
    doubtful, impossible = _LIMITS[intensity]
    low, high = known.min(), known.max()
    if canonical(unit) == LOG_G and low < _LEAST_LOG:
        raise InputError(
            f"{what} holds {low:g} {unit}, which cannot be",
            file=file,
            remedy=f"If that marks missing values, set nodata = {low:g} on the map.",
        )
    if convert(low, unit, base) < 0:
        logarithms = f'If it holds logarithms, set unit = "{LOG_G}" on the map. '
        raise InputError(
            f"{what} holds {low:g} {unit}, which is negative",
            file=file,
            remedy=(logarithms if intensity == "pga" else "")
            + f"If that marks missing values, set nodata = {low:g} on the map.",
        )
    peak = convert(high, unit, base)
    if peak > impossible:
        fitting = [
            name
            for name in units_of(intensity)
            if name != LOG_G and convert(high, name, base) <= doubtful
        ]
        raise InputError(
            f"{what} reaches {high:g} {unit}, which cannot be",
            file=file,
            remedy=(f"Check the unit: {' or '.join(fitting)} would fit. " if fitting else "")
            + f"If that marks missing values, set nodata = {high:g} on the map.",
        )
    if peak > doubtful:
        place = f"{file}: " if file else ""
        warn(
            "map.extreme_value",
            f"{place}{what} reaches {high:g} {unit}, which is extreme. Check the unit.",
        )
