"""The four strategies that ANGELHY priced for corroded lattice towers, in euros of 2020.

Bilonis, D. V., Gerontati, A. and Vamvatsikos, D. (2020), *Safety Estimates and Cost-Benefit
Analyses of Case Studies*, ANGELHY Deliverable 4.2, chapter 7.
"""

from typing import NamedTuple

from geogrid.decision.costs import Option
from geogrid.errors import InputError

STRATEGIES = ("do nothing", "replace", "replace in high-strength steel", "strengthen")

# Table 7.1 prices a 15.14 t telecom tower. Other towers are priced by their weight.
_STEEL_PER_T = 47_552.82 / 15.14
_HIGH_STRENGTH_PREMIUM = 1.015
_INSTALLATION = 15_075.77
_PAINT_AND_LIGHTS = 6_669.63 + 4_900.52
# Strengthening with fibre-reinforced polymer: the straight line through Tables 7.2 and 7.3.
_POLYMER_PER_TOWER = 20_000.0
_POLYMER_PER_M = 36.3


class _Structure(NamedTuple):
    towers: int
    steel_t: float
    high_strength_t: float
    polymer_m: float
    extras: float
    return_periods: tuple[float, float, float, float]


# Quantities for one tower are Table 7.2's. Return periods, in years and in the order of
# STRATEGIES, are Table 7.4's with the digits of chapters 3 to 6. Those of the strengthened
# suspension tower and line are the values that Tables 7.5 to 7.9 imply.
_STRUCTURES = {
    "telecom": _Structure(
        1, 15.14, 14.03, 156, _PAINT_AND_LIGHTS, (504.13, 1588.85, 5796.79, 1045.06)
    ),
    "suspension": _Structure(1, 16.99, 15.99, 97, 0, (1357.08, 5435.97, 3536.8, 4486.385)),
    "dead_end": _Structure(1, 66.32, 56.24, 194, 0, (1.15e6, 1.7e6, 1.25e6, 1.56e6)),
    "line": _Structure(4, 16.99, 15.99, 97, 0, (616.78, 2422.58, 1678.04, 2018.873)),
}


def angelhy_options(structure: str) -> list[Option]:
    """The four options that the ANGELHY project priced for a corroded lattice structure.

    Costs are in euros of 2020, and a collapse costs as much as a conventional replacement. The
    yearly rates of failure are those of the report's own sites.

    Parameters
    ----------
    structure
        ``"telecom"``, ``"suspension"``, ``"dead_end"`` or ``"line"`` (four suspension towers).

    Returns
    -------
    list[Option]
        Do nothing, replace, replace in high-strength steel, and strengthen.

    Examples
    --------
    The corroded telecom tower fails once in 504 years.

    >>> option = angelhy_options("telecom")[0]
    >>> option.name, option.upfront, round(1 / option.outage_rate)
    ('do nothing', 0.0, 504)
    """
    if structure not in _STRUCTURES:
        raise InputError(
            f"ANGELHY priced no {structure!r}", remedy=f"Choose from {', '.join(_STRUCTURES)}."
        )
    towers, steel_t, high_strength_t, polymer_m, extras, periods = _STRUCTURES[structure]
    erection = _INSTALLATION + extras
    replacement = towers * (_STEEL_PER_T * steel_t + erection)
    upfront = (
        0.0,
        replacement,
        towers * (_STEEL_PER_T * _HIGH_STRENGTH_PREMIUM * high_strength_t + erection),
        towers * (_POLYMER_PER_TOWER + _POLYMER_PER_M * polymer_m),
    )
    return [
        Option(name, cost, 1 / period, replacement / period)
        for name, cost, period in zip(STRATEGIES, upfront, periods, strict=True)
    ]
