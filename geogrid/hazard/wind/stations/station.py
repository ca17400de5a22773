"""One station's checked series, and what is taken from it: maxima, ice storms and a rose."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.fragility.wind_basis import GUST, WindBasis
from geogrid.hazard.wind import ice
from geogrid.hazard.wind.rose import sector_shares
from geogrid.hazard.wind.stations.records import QUANTITIES

PROBLEM_COLUMNS = ("station", "start", "end", "problem", "column", "value", "action")
COMPLETE = 0.8
"""The share of a year that must have readings for its maximum to count."""
STRONG = 0.02
"""The share of the readings that count as strong winds."""

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# The WMO's world records, rounded outwards: a gust of 113 m/s, -89 and 57 C, 305 mm in an hour.
_STRONGEST_GUST = 114.0
_POSSIBLE = {
    "direction": (0, 360),
    "temperature": (-90, 60),
    "dew_point": (-100, 40),
    "humidity": (0, 105),
    "precipitation": (0, 310),
}
_CODES = (99.9, 999, 999.9, 9999, 9999.9)
_SPIKE_M_S = 20.0
_LEAST_ICE_MM = 0.1


@dataclass(frozen=True, eq=False)
class Station:
    """A series at a regular step, with NaN for gaps.

    `wind` is in m/s on `basis`; `mean_wind`, which drives icing, is a 10-minute mean at 10 m.
    """

    name: str
    basis: WindBasis
    step: pd.Timedelta
    series: pd.DataFrame
    problems: pd.DataFrame

    def filled_from(self, other: "Station") -> "Station":
        """This station with its gaps, and the years it lacks, taken from a neighbour.

        The neighbour's winds are scaled by the ratio of the two stations' strongest tenths over
        their common time. Its other quantities are taken as they are.
        """
        if other.step != self.step:
            raise InputError(
                f"{other.name} has a reading every {_span(other.step)}, and {self.name} every "
                f"{_span(self.step)}",
                remedy="Fill a station from one with the same step.",
            )
        both = pd.concat([self.series["wind"], other.series["wind"]], axis=1, join="inner").dropna()
        if len(both) * self.step < 90 * _DAY:
            raise InputError(
                f"{self.name} and {other.name} have {len(both) * self.step / _DAY:.0f} days in "
                "common, and 90 are needed to compare their winds",
                remedy="Choose another neighbour, or leave this station out.",
            )
        mine, theirs = np.sort(both.to_numpy(), axis=0)[-len(both) // 10 :].mean(axis=0)
        agreement = both.corr().iloc[0, 1]
        if not agreement >= 0.5:
            warn(
                "weather.poor_neighbour",
                f"The winds of {self.name} and {other.name} have a correlation of only "
                f"{agreement:.2f}, so one is a poor stand-in for the other.",
            )
        donor = other.series.copy()
        donor[["wind", "mean_wind"]] *= mine / theirs
        series = self.series.combine_first(donor).asfreq(self.step)
        added = series["wind"].count() - self.series["wind"].count()
        assume(
            "weather.gaps_filled",
            f"{added:,} readings of {self.name} are those of {other.name} times "
            f"{mine / theirs:.2f} (correlation {agreement:.2f}).",
        )
        return replace(self, series=series)

    def rose(self, sectors: int = 16, *, strong: bool = False) -> np.ndarray | None:
        """The share of each sector in all winds, or in the strong ones; None with no directions."""
        if "direction" not in self.series:
            return None
        wind = self.series["wind"]
        counted = (wind > 0) & (wind >= wind.quantile(1 - STRONG) if strong else True)
        directions = self.series["direction"][counted].dropna()
        return sector_shares(directions, sectors) if len(directions) >= 20 else None

    @cached_property
    def icing(self) -> pd.DataFrame | None:
        """Hour by hour, the radial ice in mm on a `wire` and on an `angle`, by Jones's model.

        Ice grows while precipitation falls at a wet-bulb temperature below 0 C. None without
        hourly temperature, precipitation, and humidity or dew point. `known` marks the hours that
        could be judged.
        """
        have = self.series.dropna(axis=1, how="all")
        moist = {"humidity", "dew_point"} & set(have)
        if self.step != _HOUR or not moist or not {"temperature", "precipitation"} <= set(have):
            return None
        have = have.reindex(columns=[*QUANTITIES, "mean_wind"])
        air, rain = have["temperature"], have["precipitation"]
        from_dew = pd.Series(ice.relative_humidity(air, have["dew_point"]), have.index)
        wet = ice.wet_bulb(air, have["humidity"].fillna(from_dew).clip(upper=100))
        wind = have["mean_wind"].interpolate(limit_direction="both")
        freezing = rain.fillna(0).where(wet < 0, 0)
        return pd.DataFrame(
            {
                "wire": ice.accumulate(ice.accretion_rate(freezing, wind), air),
                "angle": ice.accumulate(ice.accretion_rate(freezing, wind, section="angle"), air),
                "known": rain.notna() & np.isfinite(wet),
            }
        )

    def ice_storms(self) -> pd.DataFrame | None:
        """Each spell of ice: its `start`, `end`, thickest ice, and strongest wind while iced."""
        hours = self.icing
        if hours is None:
            return None
        iced = hours["wire"] > 1e-9
        hours = hours.assign(time=hours.index, wind=self.series["wind"])
        spells = hours[iced].groupby((~iced).cumsum()[iced])
        found = spells.agg(
            start=("time", "first"),
            end=("time", "last"),
            ice_mm=("wire", "max"),
            ice_on_angles_mm=("angle", "max"),
            wind_m_s=("wind", "max"),
        )
        return found[found["ice_mm"] >= _LEAST_ICE_MM].reset_index(drop=True)

    def years(self, first_month: int = 1) -> pd.DataFrame:
        """By year: the share with readings, the strongest wind, and the thickest ice with its wind.

        A year is named after the one in which it starts. The ice is NaN where it is not known.
        """

        def year_of(times: pd.DatetimeIndex) -> pd.Index:
            return times.year - (times.month < first_month)

        wind = self.series["wind"]
        by_year = wind.groupby(year_of(wind.index))
        readings = pd.Timedelta(days=365.25) / self.step
        table = pd.DataFrame({"coverage": (by_year.count() / readings).clip(upper=1)})
        table = table.assign(complete=table["coverage"] >= COMPLETE, wind_m_s=by_year.max())
        hours, storms = self.icing, self.ice_storms()
        if hours is not None and storms is not None:
            known = hours["known"].groupby(year_of(hours.index)).sum() / readings >= COMPLETE
            storms = storms.sort_values("ice_mm")
            worst = storms.set_index(year_of(pd.DatetimeIndex(storms["start"])))
            worst = worst[~worst.index.duplicated(keep="last")].reindex(table.index)
            table["ice_mm"] = worst["ice_mm"].fillna(0).where(known)
            table["wind_with_ice_m_s"] = worst["wind_m_s"].where(known)
        return table.rename_axis("year").reset_index()


def check_station(name: str, records: pd.DataFrame, basis: WindBasis) -> Station:
    """A station from its rows of `read_records`, whose winds are on `basis`.

    Impossible values and stuck instruments are removed; gaps, spikes and repeated times are listed.
    With gusts, the station is on their basis, and the wind is converted where they are blank.
    """
    rows = records.sort_values("time", kind="stable").reset_index(drop=True)
    times = rows["time"].drop_duplicates()
    usual = times.diff().median() if len(times) > 1 else _HOUR
    if usual > 1.1 * _DAY:
        raise InputError(
            f"it has a reading every {_span(usual)}, too few to catch the storms",
            feature=f"station {name}",
            remedy="Give hourly or daily records. Check --dates if they are that.",
        )
    step = _HOUR * min((1, 2, 3, 4, 6, 8, 12, 24), key=lambda hours: abs(hours - usual / _HOUR))
    gusts = replace(GUST, height_m=basis.height_m)
    found = _remove_impossible(rows, {"wind": basis, "gust": gusts}, step)
    repeated = rows["time"].duplicated()
    found.append(_problems(rows[repeated], "repeated time", "time", "kept the strongest wind"))

    speeds = rows.reindex(columns=["wind", "gust"])
    rows["mean_wind"] = speeds["wind"] * basis.factor_to(WindBasis(600))
    rows["mean_wind"] = rows["mean_wind"].fillna(speeds["gust"] * gusts.factor_to(WindBasis(600)))
    if "gust" in rows:
        rows["wind"] = speeds["gust"].fillna(speeds["wind"] * basis.factor_to(gusts))
        basis = gusts
    series = _regular(rows, step, usual)
    found += _remove_stuck(series, step)
    if not series["wind"].count():
        raise InputError(
            "it has no usable wind speed",
            feature=f"station {name}",
            remedy="Check the column and its unit, or leave the station out.",
        )
    found += [_runs(series["wind"].isna(), "gap", "none"), _spikes(series["wind"], step)]
    problems = pd.concat([part for part in found if len(part)] or found).assign(station=name)
    problems = problems.sort_values("start", kind="stable").reindex(columns=PROBLEM_COLUMNS)
    return Station(name, basis, step, series, problems)


def _remove_impossible(
    rows: pd.DataFrame, bases: dict[str, WindBasis], step: pd.Timedelta
) -> list[pd.DataFrame]:
    limits: dict[str, tuple[float, float]] = {
        name: (0, _STRONGEST_GUST * GUST.factor_to(basis)) for name, basis in bases.items()
    }
    limits |= _POSSIBLE | ({"precipitation": (0, 1900)} if step > _HOUR else {})
    found = []
    for name in (name for name in QUANTITIES if name in rows):
        given = rows[f"{name}_given"]
        wrong = rows[name].notna() & ~rows[name].between(*limits[name])
        if name in (*bases, "precipitation"):
            wrong |= given.isin(_CODES) & (rows[name] > 40)
        part = _problems(rows[wrong], "impossible value", name, "removed")
        found.append(part.assign(value=given[wrong]))
        rows.loc[wrong, name] = np.nan
    return found


def _regular(rows: pd.DataFrame, step: pd.Timedelta, usual: pd.Timedelta) -> pd.DataFrame:
    """One row for each step: that of its strongest wind, with the step's precipitation."""
    slot = rows["time"].dt.floor(step)
    columns = [name for name in (*QUANTITIES, "mean_wind") if name in rows and name != "gust"]
    strongest_first = rows.sort_values("wind", ascending=False, kind="stable")
    series = strongest_first[columns].groupby(slot).first()
    if "precipitation" in rows:
        readings = max(round(step / usual), 1)
        series["precipitation"] = rows["precipitation"].groupby(slot).mean() * readings
    return series.asfreq(step)


def _remove_stuck(series: pd.DataFrame, step: pd.Timedelta) -> list[pd.DataFrame]:
    """An unchanging wind for 3 days and 20 readings comes from a stuck or dead instrument."""
    wind = series["wind"].dropna()
    length = wind.groupby((wind.diff() != 0).cumsum()).transform("size")
    stuck = (length >= max(3 * _DAY / step, 20)).reindex(series.index, fill_value=False)
    series.loc[stuck, ["wind", "mean_wind"]] = np.nan
    return [_runs(stuck, "stuck instrument", "removed")]


def _spikes(wind: pd.Series, step: pd.Timedelta) -> pd.DataFrame:
    """Readings far above both neighbours. A thunderstorm can do that, so they are kept."""
    known = wind.dropna()
    around = np.fmax(known.shift(1), known.shift(-1))
    odd = known[known > around + _SPIKE_M_S * (1 if step == _HOUR else 1.5)]
    part = _problems(odd.rename_axis("time").reset_index(), "spike", "wind", "kept")
    return part.assign(value=odd.to_numpy().round(1), column="wind, m/s")


def _problems(rows: pd.DataFrame, problem: str, column: str, action: str) -> pd.DataFrame:
    times = {"start": rows["time"], "end": rows["time"]}
    return pd.DataFrame(times).assign(problem=problem, column=column, action=action)


def _runs(marked: pd.Series, problem: str, action: str) -> pd.DataFrame:
    times = marked.index.to_series()[marked]
    runs = times.groupby((~marked).cumsum()[marked]).agg(start="first", end="last")
    return runs.assign(problem=problem, column="wind", action=action)


def _span(step: pd.Timedelta) -> str:
    return f"{step / _DAY:.0f} days" if step > _DAY else f"{step / _HOUR:g} h"
