"""What a set of stations says of a region's wind and ice."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geogrid._util.words import comma_list
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.fragility.wind_basis import WindBasis
from geogrid.hazard.wind.extremes import FAMILIES, ExtremeValueFit, fit_maxima
from geogrid.hazard.wind.stations.station import COMPLETE, Station, check_station

_FEWEST_ICY_YEARS = 5


def make_stations(
    records: pd.DataFrame,
    basis: WindBasis,
    heights_m: Mapping[str, float],
    fill: Sequence[tuple[str, str]] = (),
) -> dict[str, Station]:
    """Check each station, bring its winds to 10 m, and fill those that `fill` pairs with another.

    A station that has no records at all becomes a copy of its neighbour.
    """
    measured = {}
    for name, rows in records.groupby("station", sort=False):
        own = replace(basis, height_m=heights_m.get(str(name), basis.height_m))
        station = check_station(str(name), rows.dropna(axis=1, how="all"), own)
        standard = replace(station.basis, height_m=10)
        station.series["wind"] *= station.basis.factor_to(standard)
        measured[station.name] = replace(station, basis=standard)
        _warn_of_bad_readings(station)
    if len({station.basis for station in measured.values()}) > 1:
        without = [name for name, one in measured.items() if one.basis.averaging_s != 3]
        raise InputError(
            f"{comma_list(without)} have no gusts, and the other stations do",
            remedy="Leave out those stations, or the gusts.",
        )
    stations = dict(measured)
    for name, neighbour in fill:
        if neighbour not in measured or neighbour == name:
            raise InputError(
                f"--fill {name}={neighbour} names no other station with records",
                remedy=f"The stations are: {comma_list(measured)}.",
            )
        other = measured[neighbour]
        if name in stations:
            stations[name] = stations[name].filled_from(other)
        else:
            warn(
                "weather.station_without_records",
                f"{name} has no records, and is given those of {neighbour}.",
            )
            stations[name] = replace(other, name=name, problems=other.problems.iloc[:0])
    return stations


def _warn_of_bad_readings(station: Station) -> None:
    problems = station.problems
    for (problem, column), rows in problems.groupby(["problem", "column"], sort=False):
        if problem != "gap":
            first = rows.iloc[0]
            value = "" if pd.isna(first["value"]) else f"{first['value']:g} "
            count = f"{len(rows):,} times; first" if len(rows) > 1 else "once"
            warn(
                "weather.bad_readings",
                f"{station.name}: {problem} in {column} ({count}: {value}on "
                f"{first['start']:%Y-%m-%d %H:%M}); {first['action']}.",
            )


@dataclass(frozen=True, eq=False)
class StationFits:
    """The stations whose records are long enough, with every family fitted to their maxima."""

    years: dict[str, pd.DataFrame]
    fits: dict[str, dict[str, ExtremeValueFit]]

    @classmethod
    def of(cls, years: Mapping[str, pd.DataFrame]) -> "StationFits":
        """Fit the stations' `Station.years`. One with too short a record is left out."""
        fits, refusals = {}, []
        for name, table in years.items():
            maxima = table["wind_m_s"][table["complete"]]
            try:
                fits[name] = {family: fit_maxima(maxima, family) for family in FAMILIES}
            except InputError as error:
                error.feature = f"station {name}"
                refusals.append(error)
                continue
            _check_maxima(name, table)
        if not fits:
            refusals[0].remedy = f"{refusals[0].remedy} --check gives what needs no fit."
            raise refusals[0]
        for refusal in refusals:
            warn("weather.station_left_out", f"{refusal} It is left out.")
        return cls({name: years[name] for name in fits}, fits)

    def quality(self) -> pd.DataFrame:
        """How well each family fits at each station."""
        return pd.DataFrame(
            {"station": name, "distribution": family, "years": fit.maxima.size, **fit.quality()}
            for name, fits in self.fits.items()
            for family, fit in fits.items()
        )

    def choose(self, family: str) -> str:
        """The family itself or, for `best`, the one with the least AIC over all stations."""
        quality = self.quality()
        if family == "best":
            family = str(quality.groupby("distribution")["aic"].sum().idxmin())
        poor = quality[(quality["distribution"] == family) & (quality["ks_p_value"] < 0.05)]
        if len(poor):
            warn(
                "weather.distribution_rejected",
                f"The K-S test rejects the {family} distribution at {comma_list(poor['station'])} "
                "(5% level). Look at the Q-Q plot.",
            )
        return family

    def return_levels(self, return_periods: Sequence[float]) -> pd.DataFrame:
        """Each family's return levels in m/s, with their 95% intervals, at each station."""
        tables = []
        for name, fits in self.fits.items():
            try:
                found = {family: fit.return_levels(return_periods) for family, fit in fits.items()}
            except InputError as error:
                error.feature = f"station {name}"
                raise
            tables += [
                levels.assign(station=name, distribution=family) for family, levels in found.items()
            ]
        table = pd.concat(tables, ignore_index=True).rename(columns={"level": "wind_m_s"})
        return table[["station", "distribution", *table.columns[:-2]]]

    def return_level_curves(self, station: str, longest_yr: float) -> pd.DataFrame:
        """One station's `return_levels` at enough periods, up to the longest, to draw as curves."""
        alone = replace(self, fits={station: self.fits[station]})
        return alone.return_levels(np.geomspace(1.05, longest_yr, 30).tolist())

    def icing(self) -> tuple[float, pd.DataFrame] | None:
        """The chance of ice in a year, and each station's moments of that ice and of its wind.

        One chance serves all stations: the highest. Each station's ice is scaled so that, with that
        chance, it has the mean and variance of its own yearly maxima. None if ice is not known
        well enough.
        """
        known = {
            name: table.dropna(subset="ice_mm") if "ice_mm" in table else table.iloc[:0]
            for name, table in self.years.items()
        }
        if lacking := [name for name, table in known.items() if len(table) < 10]:
            warn(
                "weather.no_ice_data",
                "Ice is left out. It needs 10 years of hourly temperature, precipitation, and "
                f"humidity or dew point, with their units. They are missing at "
                f"{comma_list(lacking)}.",
            )
            return None
        icy = {name: table[table["ice_mm"] > 0] for name, table in known.items()}
        enough = [name for name, table in icy.items() if len(table) >= _FEWEST_ICY_YEARS]
        if not enough:
            if thickest := max(table["ice_mm"].max() for table in known.values()):
                warn(
                    "weather.too_few_ice_years",
                    f"Ice of up to {thickest:.1f} mm is left out: no station has "
                    f"{_FEWEST_ICY_YEARS} years with ice, too few to fit.",
                )
            return None
        chance = max(len(icy[name]) / len(known[name]) for name in known)
        pooled = pd.concat(icy[name] for name in enough)
        rows = {}
        for name, table in known.items():
            mean, square = table["ice_mm"].mean() / chance, (table["ice_mm"] ** 2).mean() / chance
            wind = (icy[name] if name in enough else pooled)["wind_with_ice_m_s"]
            rows[name] = mean, np.sqrt(max(square - mean**2, 0)), wind.mean(), wind.std()
        assume(
            "weather.ice_model",
            "Each year's thickest ice is lognormal, and meets a Gumbel wind that does not depend "
            "on its thickness. Snow is counted as freezing rain, and rime is not counted.",
        )
        columns = ["ice_mean", "ice_std", "icy_mean", "icy_std"]
        return chance, pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _check_maxima(name: str, years: pd.DataFrame) -> None:
    maxima = years.set_index("year")["wind_m_s"]
    used = maxima[years["complete"].to_numpy()]
    if len(used) < len(maxima):
        assume(
            "weather.incomplete_years",
            f"{name}: {len(maxima) - len(used)} years with under {COMPLETE:.0%} of their readings "
            "are not used.",
        )
    if maxima.max() > used.max():
        warn(
            "weather.maximum_in_incomplete_year",
            f"{name}: the strongest wind, {maxima.max():.1f} m/s, fell in {maxima.idxmax()}, which "
            "has too many gaps to be used. Fill the station from a neighbour.",
        )
    if used.max() > 2 * used.median():
        warn(
            "weather.outlying_maximum",
            f"{name}: the {used.max():.1f} m/s of {used.idxmax()} is over twice the usual yearly "
            "maximum. If it is no error, storms of its kind need a distribution of their own.",
        )
    if not 8 < used.median() < 45:
        warn(
            "weather.implausible_maxima",
            f"{name}: the usual yearly maximum is {used.median():.1f} m/s, which is unlikely. "
            "Check the unit, and that daily records hold the day's strongest wind, not its mean.",
        )


def mean_rose(stations: Iterable[Station]) -> np.ndarray | None:
    """The mean of the stations' roses of strong winds; None if none has directions."""
    roses = [rose for station in stations if (rose := station.rose(strong=True)) is not None]
    return np.mean(roses, axis=0) if roses else None
