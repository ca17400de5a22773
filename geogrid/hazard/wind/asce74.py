"""Wind pressure on towers and wires by ASCE Manual 74, third edition (2010).

``p = gamma_w Q Kz Kzt V**2 G``, with V the 3-second gust at 10 m over open country. The force is
this pressure times a force coefficient and an area, both of which are included in the capacity.

The formulas come from secondary sources: exposure C and the return-period factor as applied by
Altay (2019), *Multi-Hazard Reliability of Electric Power Transmission Networks with Spatially
Correlated Components*, MSc thesis, METU; exposures B and D from open programs that use them.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geogrid.errors import InputError

HALF_AIR_DENSITY = 0.613
"""Q, in kg/m3, at sea level and 15 degrees C."""

_GUST_OVER_MEAN = 1.43
_REFERENCE_HEIGHT_M = 10.0584
_EXPOSURES = pd.DataFrame(
    {
        "gust_power": [7.0, 9.5, 11.5],
        "gradient_height_m": [365.76, 274.32, 213.36],
        "mean_power": [4.5, 7.0, 10.0],
        "drag": [0.010, 0.005, 0.003],
        "turbulence_scale_m": [51.82, 67.06, 76.2],
    },
    index=["B", "C", "D"],
)
EXPOSURES = tuple(_EXPOSURES.index)
"""B is suburban or wooded, C open country, D open water and its shore."""


def _constants(exposure: ArrayLike, *names: str) -> list[np.ndarray]:
    letters = np.asarray(exposure, object)
    rows = _EXPOSURES.index.get_indexer(letters.ravel()).reshape(letters.shape)
    if (rows < 0).any():
        raise InputError(f"unknown exposure {letters[rows < 0][0]!r}", remedy="Use B, C or D.")
    return [_EXPOSURES[name].to_numpy()[rows] for name in names]


def exposure_factor(height_m: ArrayLike, exposure: ArrayLike = "C") -> np.ndarray:
    """``Kz = 2.01 (z/zg)**(2/alpha)`` at an effective height z, held between 10 m and zg."""
    power, top = _constants(exposure, "gust_power", "gradient_height_m")
    return 2.01 * (np.clip(height_m, _REFERENCE_HEIGHT_M, top) / top) ** (2 / power)


def topographic_factor(k1: ArrayLike, k2: ArrayLike, k3: ArrayLike) -> np.ndarray:
    """``Kzt = (1 + K1 K2 K3)**2``, from the multipliers for a hill's shape, distance and height."""
    return (1 + np.multiply(np.multiply(k1, k2), k3)) ** 2


def _gust_response(height_m: ArrayLike, extent_m: np.ndarray, exposure: ArrayLike) -> np.ndarray:
    power, drag, scale = _constants(exposure, "mean_power", "drag", "turbulence_scale_m")
    height = np.maximum(height_m, _REFERENCE_HEIGHT_M)
    turbulence = 4.9 * np.sqrt(drag) * (_REFERENCE_HEIGHT_M / height) ** (1 / power)
    return (1 + 2.7 * turbulence / np.sqrt(1 + extent_m / scale)) / _GUST_OVER_MEAN**2


def tower_gust_factor(height_m: ArrayLike, exposure: ArrayLike = "C") -> np.ndarray:
    """``Gt = (1 + 2.7 E sqrt(Bt))/1.43**2``, ``Bt = 1/(1 + 0.56 z/Ls)``, at effective height z."""
    return _gust_response(height_m, np.multiply(0.56, height_m), exposure)


def wire_gust_factor(
    height_m: ArrayLike, span_m: ArrayLike, exposure: ArrayLike = "C"
) -> np.ndarray:
    """``Gw = (1 + 2.7 E sqrt(Bw))/1.43**2``, ``Bw = 1/(1 + 0.8 span/Ls)``, at effective height."""
    return _gust_response(height_m, np.multiply(0.8, span_m), exposure)


def return_period_factor(years: float) -> float:
    """gamma_w on the 50-year pressure: 0.15 more for each doubling, linear between doublings."""
    if not 25 <= years <= 10_000:
        raise InputError(
            f"a return period of {years:g} years is outside 25 to 10,000",
            remedy="Give a wind map for that return period instead of a factor.",
        )
    doublings = np.arange(-1, 9)
    return float(np.interp(years, 50 * 2.0**doublings, 1 + 0.15 * doublings))


def tower_coefficient(
    tower_height_m: ArrayLike, exposure: ArrayLike = "C", topography: ArrayLike = 1.0
) -> np.ndarray:
    """``Q Kz Kzt Gt`` in Pa per (m/s)**2, taken at two thirds of the tower's height."""
    height = np.multiply(2 / 3, tower_height_m)
    response = exposure_factor(height, exposure) * tower_gust_factor(height, exposure)
    return HALF_AIR_DENSITY * response * np.asarray(topography)


def wire_coefficient(
    height_m: ArrayLike, span_m: ArrayLike, exposure: ArrayLike = "C", topography: ArrayLike = 1.0
) -> np.ndarray:
    """``Q Kz Kzt Gw`` in Pa per (m/s)**2, for a wire at its effective height."""
    response = exposure_factor(height_m, exposure) * wire_gust_factor(height_m, span_m, exposure)
    return HALF_AIR_DENSITY * response * np.asarray(topography)


def pressure_cov(speed_cov: ArrayLike, factor_cov: ArrayLike) -> np.ndarray:
    """The pressure's coefficient of variation to first order: ``sqrt(4 cov_V**2 + cov_c**2)``."""
    return np.hypot(np.multiply(2, speed_cov), factor_cov)
