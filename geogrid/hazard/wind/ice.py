"""Ice on wires and members: from hourly weather, or from a design zone."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

GLAZE_KG_M3 = 900.0
ZONE_ICE_KG_M3 = 600.0

_WIDTH_OVER_PERIMETER = {"round": 1 / np.pi, "angle": 1 / 4}
_THAW_HOURS = 3
_PSYCHROMETER_PER_K = 6.62e-4


def _saturation_hpa(celsius: np.ndarray) -> np.ndarray:
    """Magnus's formula for the vapour pressure over liquid water."""
    return 6.1094 * np.exp(17.625 * celsius / (celsius + 243.04))


def relative_humidity(temperature_c: ArrayLike, dew_point_c: ArrayLike) -> np.ndarray:
    """Relative humidity in per cent."""
    air, dew = np.asarray(temperature_c, float), np.asarray(dew_point_c, float)
    return 100 * _saturation_hpa(np.minimum(dew, air)) / _saturation_hpa(air)


def wet_bulb(
    temperature_c: ArrayLike, humidity_percent: ArrayLike, pressure_hpa: float = 1013.25
) -> np.ndarray:
    """Wet-bulb temperature in degrees C, from ``e = es(Tw) - A p (T - Tw)`` by Newton's method."""
    air = np.asarray(temperature_c, float)
    vapour = _saturation_hpa(air) * np.asarray(humidity_percent, float) / 100
    slope = _PSYCHROMETER_PER_K * pressure_hpa
    wet = air
    for _ in range(8):
        saturated = _saturation_hpa(wet)
        excess = saturated - slope * (air - wet) - vapour
        wet = wet - excess / (saturated * 17.625 * 243.04 / (wet + 243.04) ** 2 + slope)
    return wet


def accretion_rate(
    precipitation_mm_h: ArrayLike,
    wind_m_s: ArrayLike,
    *,
    section: Literal["round", "angle"] = "round",
    density_kg_m3: float = GLAZE_KG_M3,
) -> np.ndarray:
    """Growth of radial ice in mm/h under freezing rain, by Jones's simple model.

    ``dR/dt = (D/S) sqrt((P rho_water)**2 + (3.6 U W)**2) / rho_ice``, with the liquid water
    content ``W = 0.067 P**0.846`` in g/m3 and densities in g/cm3. D/S, a section's width over its
    perimeter, is 1/pi for a wire and 1/4 for an equal angle. Taken from Bilonis, Gerontati and
    Vamvatsikos (2020), ANGELHY Deliverable 4.2, eq. 2.3, with the units corrected.

    Examples
    --------
    >>> float(accretion_rate(1, 5).round(3))
    0.554
    """
    rain = np.asarray(precipitation_mm_h, float)
    blown = 3.6 * np.asarray(wind_m_s, float) * 0.067 * rain**0.846
    return _WIDTH_OVER_PERIMETER[section] * np.hypot(rain, blown) / (density_kg_m3 / 1000)


def accumulate(growth_mm: ArrayLike, temperature_c: ArrayLike) -> np.ndarray:
    """The ice in mm at the end of each of a run of consecutive hours.

    Ice stays until the air has been above 0 C for three hours in a row without new ice, and then
    all of it goes. An hour of unknown temperature (NaN) melts nothing and does not end a thaw.
    """
    growth, air = np.asarray(growth_mm, float), np.asarray(temperature_c, float)
    cold = (air <= 0) | (growth > 0)
    warm_hours = _sum_since((air > 0) & ~cold, cold)
    return _sum_since(growth, warm_hours >= _THAW_HOURS)


def _sum_since(values: np.ndarray, restart: np.ndarray) -> np.ndarray:
    """The running sum of non-negative values, set back to zero wherever `restart` holds."""
    total = np.cumsum(values)
    return total - np.maximum.accumulate(np.where(restart, total, 0))


def ice_mass(
    diameter_mm: ArrayLike, ice_mm: ArrayLike, density_kg_m3: float = GLAZE_KG_M3
) -> np.ndarray:
    """Mass in kg/m of a sleeve of radial thickness `ice_mm` on a wire."""
    return density_kg_m3 * np.pi * np.multiply(ice_mm, np.add(diameter_mm, ice_mm)) * 1e-6


def radial_thickness(
    diameter_mm: ArrayLike, mass_kg_m: ArrayLike, density_kg_m3: float = GLAZE_KG_M3
) -> np.ndarray:
    """Radial thickness in mm of the sleeve that has this mass: the inverse of `ice_mass`."""
    radius = np.multiply(diameter_mm, 0.5)
    return np.sqrt(radius**2 + np.multiply(mass_kg_m, 1e6 / (np.pi * density_kg_m3))) - radius


def zone_ice(zone_factor: ArrayLike, diameter_mm: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Ice mass (kg/m) and iced diameter (mm) by the Turkish zone rule, as in Altay (2019).

    ``q = k sqrt(d)`` and ``d_ice = sqrt(d**2 + 2122 q)``, which is ice of 600 kg/m3.
    """
    mass = np.multiply(zone_factor, np.sqrt(diameter_mm))
    return mass, np.add(diameter_mm, 2 * radial_thickness(diameter_mm, mass, ZONE_ICE_KG_M3))
