"""The tables that the source does not publish, derived from physics.

Each is averaged evenly over the numbers that its parents' states stand for.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from geogrid.fragility.transformer.source import (
    limits,
    published,
    representative_values,
    subinterval_midpoints,
)

_ATMOSPHERE_KPA = 101.325
_WATER_KN_M3 = 9.81
_SOIL_KN_M3 = (17.0, 20.0)
# The source's least and greatest chance of liquefaction are this and its complement.
_MIN_PROBABILITY = 2e-5
_FRICTION = 0.45
_BLOCK_DISPERSION = 0.2
_DISPLACEMENT_AT_G = 0.5


def pga_table() -> np.ndarray:
    """PGA given magnitude, distance and soil: the state of the median has 99%, as in the source.

    ``ln PGA = -0.242 + 0.527 (M - 6) - 0.778 ln sqrt(d^2 + 31.025) - 0.371 ln(Vs30 / 1396)``
    (Boore, Joyner and Fumal 1997), at the middle of each range of distance.
    """
    m, d, vs30 = np.ix_(
        representative_values("magnitude"),
        representative_values("distance_km"),
        representative_values("vs30"),
    )
    ln_pga = -0.242 + 0.527 * (m - 6) - 0.389 * np.log(d**2 + 31.025) - 0.371 * np.log(vs30 / 1396)
    n = len(representative_values("pga"))
    state = np.digitize(np.exp(ln_pga), limits("pga")[1:-1])
    return np.where(state[..., None] == np.arange(n), 0.99, 0.01 / (n - 1))


def effective_stress_table() -> np.ndarray:
    """Effective given total stress: ``sigma' = sigma (1 - w gamma_water / gamma_soil)``.

    The share w of the overburden that lies under water is anything from 0 to 1.
    """
    wet = subinterval_midpoints(np.array([0.0, 1.0]), 40)
    weight = subinterval_midpoints(np.array(_SOIL_KN_M3), 6)
    ratio = (1 - wet * _WATER_KN_M3 / weight.T).ravel()
    total, effective = limits("sigma_total_kpa"), limits("sigma_effective_kpa")
    shares = _shares(subinterval_midpoints(total, 40)[:, :, None] * ratio, effective)
    # A measured pair that this rule misses, as under artesian pressure, must remain possible.
    shares += _MIN_PROBABILITY * (effective[:-1] <= total[1:, None])
    return shares / shares.sum(axis=-1, keepdims=True)


def liquefaction_probability(
    pga: ArrayLike, qc_kpa: ArrayLike, fines: ArrayLike, total: ArrayLike, effective: ArrayLike
) -> np.ndarray:
    """The chance that a saturated layer liquefies at magnitude 7.5, from its cone resistance.

    ``P = Phi(ln(CSR / CRR) / 0.20)``, with ``CSR = 0.65 PGA (sigma / sigma') r_d / K_sigma`` and
    ``ln CRR = q/113 + (q/1000)^2 - (q/140)^3 + (q/137)^4 - 2.60``, q being the normalised
    clean-sand resistance. Boulanger and Idriss (2016), CPT-based liquefaction triggering
    procedure, J. Geotech. Geoenviron. Eng. 142(2). Stresses are in kPa and `fines` in percent.
    """
    fines, total, effective = np.asarray(fines), np.asarray(total), np.asarray(effective)
    silt = np.exp(1.63 - 9.7 / (fines + 2) - (15.7 / (fines + 2)) ** 2)
    q = np.array(100.0)
    for _ in range(20):
        exponent = 1.338 - 0.249 * np.clip(q, 21, 254) ** 0.264
        normalised = np.minimum((_ATMOSPHERE_KPA / effective) ** exponent, 1.7) * np.divide(
            qc_kpa, _ATMOSPHERE_KPA
        )
        q = normalised + (11.9 + normalised / 14.6) * silt
    depth = total / np.mean(_SOIL_KN_M3)
    ln_rd = -1.012 - 1.126 * np.sin(depth / 11.73 + 5.133)
    ln_rd += 7.5 * (0.106 + 0.118 * np.sin(depth / 11.28 + 5.142))
    c_sigma = 1 / (37.3 - 8.27 * np.minimum(q, 211) ** 0.264)
    k_sigma = np.minimum(1 - c_sigma * np.log(effective / _ATMOSPHERE_KPA), 1.1)
    ln_crr = q / 113 + (q / 1000) ** 2 - (q / 140) ** 3 + (q / 137) ** 4 - 2.60
    ln_csr_per_g = np.log(0.65 * total / effective / k_sigma) + ln_rd
    return ndtr((np.log(pga) + (ln_csr_per_g - ln_crr)) / 0.20)


def liquefaction_table() -> np.ndarray:
    """Liquefaction given PGA, grain size, cone resistance and the two stresses.

    Fines run from 35% at a D50 of 0.1 mm to 5% at 0.25 mm: the classes of Stark and Olson (1995),
    J. Geotech. Eng. 121(12), whose case histories the source used.
    """
    points = [
        subinterval_midpoints(limits(name), 3)
        for name in published()["node"]["liquefaction"]["parents"]
    ]
    pga, d50, qc, total, effective = np.ix_(*(p.ravel() for p in points))
    fines = np.interp(np.log(d50), np.log([0.1, 0.25]), [35, 5])
    p = liquefaction_probability(pga, 1000 * qc, fines, total, np.clip(effective, total / 3, total))
    p = p.reshape([n for p in points for n in p.shape]).mean(axis=(1, 3, 5, 7, 9))
    p = np.clip(p, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    return np.stack([p, 1 - p], axis=-1)


def required_slack_table() -> np.ndarray:
    """The slack needed, given PGA and voltage: ``1.25 sqrt(x1^2 + x2^2)``.

    x1 and x2, the displacements of the two connected units, lie anywhere in the source's ranges
    at 0.5 g and are proportional to PGA.
    """
    scale = subinterval_midpoints(limits("pga"), 20) / _DISPLACEMENT_AT_G
    tables = []
    for voltage, ranges in published()["displacement_mm"].items():
        x1, x2 = (subinterval_midpoints(np.array(span, float), 20) for span in ranges)
        needed = scale[:, :, None] * 1.25 * np.hypot(x1, x2.T).ravel()
        tables.append(_shares(needed, np.array(published()["slack_mm"][voltage])))
    return np.stack(tables, axis=1)


def free_block_table() -> np.ndarray:
    """Rest, sliding or rocking of an unanchored unit, given PGA and its width over its height.

    It rests while PGA is below both the friction coefficient and B/H. Beyond that it slides if
    friction is the lower of the two, and otherwise rocks. Each threshold is lognormal about its
    nominal value, for vertical shaking and an uneven base.
    """
    pga = subinterval_midpoints(limits("pga"), 20)[:, None, :, None]
    ratio = representative_values("b_over_h")[None, :, None, None]

    def holds(threshold: ArrayLike, acceleration: np.ndarray) -> np.ndarray:
        return ndtr(np.log(threshold / acceleration) / _BLOCK_DISPERSION)

    # Raise the acceleration in small steps, and see which threshold gives way first.
    rising = pga * np.linspace(0.01, 1, 200)
    no_sliding, no_rocking = holds(_FRICTION, rising), holds(ratio, rising)
    rest = (no_sliding * no_rocking)[..., -1]
    rock = -(np.diff(no_rocking) * (no_sliding[..., 1:] + no_sliding[..., :-1]) / 2).sum(axis=-1)
    return np.stack([rest, np.maximum(1 - rest - rock, 0), rock], axis=-1).mean(axis=2)


def _shares(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of each row's values that falls in each state. The last state has no top."""
    state = np.digitize(values.reshape(len(values), -1), edges[1:-1])
    return (state[..., None] == np.arange(len(edges) - 1)).mean(axis=1)
