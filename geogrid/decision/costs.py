"""Life-cycle cost of ways to deal with a risk, and where the cheapest way changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geogrid.errors import InputError


@dataclass(frozen=True)
class Option:
    """One course of action, for `compare_options`. All costs are in one currency of your choice.

    Attributes
    ----------
    name
        Its label in the results.
    upfront
        Its cost today.
    outage_rate
        The outages per year that remain, for the average person served.
    direct_loss
        The expected cost per year of the repairs that remain.

    Examples
    --------
    Guy wires cost 40,000 and leave one collapse in 1,000 years, which costs 250,000 to repair.

    >>> Option("guy wires", upfront=40_000, outage_rate=1 / 1000, direct_loss=250_000 / 1000)
    Option(name='guy wires', upfront=40000, outage_rate=0.001, direct_loss=250.0)
    """

    name: str
    upfront: float
    outage_rate: float
    direct_loss: float

    def __post_init__(self) -> None:
        for key in ("upfront", "outage_rate", "direct_loss"):
            _require_amount(f"{key} of the option {self.name!r}", getattr(self, key))


def present_value_factor(years: float, discount_rate: float = 0.0) -> float:
    """Today's worth of 1 paid at the end of each year: ``(1 - (1 + r)^-n) / r``, or n at r = 0.

    >>> round(present_value_factor(30, 0.05), 3)
    15.372
    """
    _require_amount("years", years)
    _require_amount("discount_rate", discount_rate)
    if discount_rate == 0:
        return float(years)
    return -math.expm1(-years * math.log1p(discount_rate)) / discount_rate


def compare_options(
    options: Sequence[Option],
    *,
    population: float,
    loss_per_person: float,
    years: float,
    discount_rate: float = 0.0,
) -> pd.DataFrame:
    """Compute each option's yearly losses and life-cycle cost, and find the cheapest.

    ``life_cycle_cost = upfront + factor * (direct_loss + indirect_loss)``, with
    ``indirect_loss = outage_rate * population * loss_per_person`` (Bilonis, Gerontati and
    Vamvatsikos 2020, chapter 7, which does not discount). The factor is the present value of 1 paid
    at the end of each year.

    Parameters
    ----------
    options
        The options, each with a different name.
    population
        The number of people served.
    loss_per_person
        The cost of one outage for each person, in the currency of the options.
    years
        The length of the life cycle, in years.
    discount_rate
        The yearly discount rate as a fraction, such as 0.05.

    Returns
    -------
    pandas.DataFrame
        A row for each option, with the columns `option`, `upfront_cost`, `outages_per_year`,
        `direct_loss_per_year`, `indirect_loss_per_year`, `life_cycle_cost` and `best`. The option
        is the cheapest from `best_from_population` to `best_to_population` people served; both are
        NaN if it never is.

    Examples
    --------
    Doing nothing costs 0.5 outages a year times 100 people times 2 each, for 10 years.

    >>> options = [Option("do nothing", 0, 0.5, 0), Option("strengthen", 600, 0, 0)]
    >>> table = compare_options(options, population=100, loss_per_person=2, years=10)
    >>> table[["option", "life_cycle_cost", "best", "best_from_population"]]
           option  life_cycle_cost   best  best_from_population
    0  do nothing           1000.0  False                   0.0
    1  strengthen            600.0   True                  60.0
    """
    names = [option.name for option in options]
    if not names or len(set(names)) < len(names):
        raise InputError(f"the options are {names}", remedy="Give one or more, named differently.")
    _require_amount("population", population)
    _require_amount("loss_per_person", loss_per_person)
    upfront, rate, direct = np.array(
        [(option.upfront, option.outage_rate, option.direct_loss) for option in options], float
    ).T
    factor = present_value_factor(years, discount_rate)
    fixed, per_person = upfront + factor * direct, factor * rate * loss_per_person
    total = fixed + per_person * population
    start, end = _lower_envelope(fixed, per_person)
    return pd.DataFrame(
        {
            "option": names,
            "upfront_cost": upfront,
            "outages_per_year": rate,
            "direct_loss_per_year": direct,
            "indirect_loss_per_year": rate * loss_per_person * population,
            "life_cycle_cost": total,
            "best": np.arange(len(names)) == np.lexsort((per_person, total))[0],
            "best_from_population": start,
            "best_to_population": end,
        }
    )


def _lower_envelope(intercept: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The range of x >= 0 over which each straight line is the lowest."""
    start, end = np.full((2, len(slope)), np.nan)
    lowest, x = np.lexsort((slope, intercept))[0], 0.0
    while True:
        start[lowest], end[lowest] = x, np.inf
        flatter = np.flatnonzero(slope < slope[lowest])
        if not len(flatter):
            return start, end
        crossing = (intercept[flatter] - intercept[lowest]) / (slope[lowest] - slope[flatter])
        first = np.lexsort((slope[flatter], crossing))[0]
        end[lowest] = x = crossing[first]
        lowest = flatter[first]


def _require_amount(what: str, value: float) -> None:
    if not (math.isfinite(value) and value >= 0):
        raise InputError(f"{what} is {value}", remedy="Give a finite number, zero or more.")
