import numpy as np
import pandas as pd
import pytest

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.fragility.wind_basis import GUST, WindBasis
from geogrid.gis.dates import parse_times
from geogrid.hazard.wind.stations.climatology import make_stations
from geogrid.hazard.wind.stations.interpolation import by_distance
from geogrid.hazard.wind.stations.records import Layout, read_records

MEAN = WindBasis(600)


@pytest.fixture
def stations(tmp_path):
    def read(table, basis=MEAN, heights=None, fill=(), **layout):
        table.to_csv(tmp_path / "A.csv", index=False)
        with collect_diagnostics():
            records = read_records(tmp_path / "A.csv", Layout(**layout))
            return make_stations(records, basis, heights or {}, fill)

    return read


def series(count, step="h", start="2001-01-01", **columns):
    wind = np.random.default_rng(0).uniform(1, 9, count).round(2)
    times = pd.date_range(start, periods=count, freq=step)
    return pd.DataFrame({"time": times, "wind (m/s)": wind, **columns})


@pytest.mark.parametrize(
    "text",
    [
        "2013-02-25 18:00",
        "2013-02-25T21:00:00+03:00",
        "25.02.2013 18:00",
        "2/25/2013 6:00 PM",
        "2013022518",
        "20130225 1800",
        "25 Feb 2013 18:00",
        "41330.75",
        "1361815200",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_times(pd.Series([text]))[0] == pd.Timestamp("2013-02-25 18:00")


def test_dates_that_can_be_read_two_ways_are_refused():
    texts = pd.Series(["01/02/2013", "02/02/2013"])
    with pytest.raises(InputError, match="--dates"):
        parse_times(texts)
    assert parse_times(texts, "dmy")[0] == pd.Timestamp("2013-02-01")


def test_a_bad_time_is_named():
    with pytest.raises(InputError, match="'2013-02-30' is not a time"):
        parse_times(pd.Series(["2013-02-27", "2013-02-30"]))


def test_units_come_from_headers_or_options_and_are_never_guessed(stations):
    table = series(3, temp_f=50).drop(columns="wind (m/s)").assign(wspd=[10, 20, 30])
    with pytest.raises(InputError, match="unit of column 'wspd'"):
        stations(table)
    found = stations(table, units={"wind": "mph"})["A"].series
    assert found["wind"].tolist() == pytest.approx([4.4704, 8.9408, 13.4112])
    assert found["temperature"].tolist() == [10] * 3


def test_impossible_values_gaps_spikes_and_stuck_instruments_are_listed(stations):
    table = series(400)
    table.loc[[10, 20, 30, 40], "wind (m/s)"] = 468, -3, 99.9, 35
    table.loc[200:299, "wind (m/s)"] = 4.0
    station = stations(table.drop(range(100, 105)))["A"]
    problems = station.problems.set_index("problem")
    assert problems.loc["impossible value", "value"].tolist() == [468, -3, 99.9]
    assert problems.loc["spike", "value"] == 35 == station.series["wind"].max()
    assert problems.loc["stuck instrument", "end"] == table["time"][299]
    assert table["time"][100] in problems.loc["gap", "start"].tolist()
    assert station.series["wind"].count() == 400 - 3 - 5 - 100


def test_only_nearly_whole_years_count_and_a_year_may_start_in_july(stations):
    table = series(3 * 365, "D").set_index("time")
    table.loc[["2001-12-20", "2002-01-10"], "wind (m/s)"] = 21, 22
    station = stations(table[:"2003-06-30"].reset_index())["A"]
    assert station.years()["wind_m_s"][:2].tolist() == [21, 22]
    assert station.years()["complete"].tolist() == [True, True, False]
    assert station.years(7).set_index("year")["wind_m_s"][2001] == 22


def test_winds_are_brought_to_ten_metres(stations):
    found = stations(series(5), heights={"A": 20})["A"].series["wind"]
    assert found.tolist() == pytest.approx((series(5)["wind (m/s)"] / 2 ** (1 / 7)).tolist())


def test_gusts_are_used_on_request(stations):
    table = series(3, peak=[15, None, 12])
    station = stations(table, columns={"gust": "peak"}, units={"gust": "m/s"})["A"]
    assert station.basis == GUST
    between = table["wind (m/s)"][1] * 1.44
    assert station.series["wind"].tolist() == pytest.approx([15, between, 12], rel=0.005)


def test_a_station_is_filled_from_its_scaled_neighbour(stations):
    whole = series(400, "D", station="B")
    part = whole[:200].assign(station="A")
    part["wind (m/s)"] *= 1.5
    table = pd.concat([part, whole])
    filled = stations(table, fill=[("A", "B")])["A"].series["wind"]
    assert filled.tolist() == pytest.approx((1.5 * whole["wind (m/s)"]).tolist())
    with pytest.raises(InputError, match="names no other station"):
        stations(table, fill=[("A", "C")])


def test_ice_grows_in_rain_at_a_freezing_wet_bulb(stations):
    table = series(12, temp_c=[1] * 4 + [-2] * 4 + [5] * 4, precip_mm=[1] * 6 + [0] * 6)
    # At 1 C, the wet bulb is under 0 C in the drier air only.
    table = table.assign(humidity=[100, 100, 60, 60] + [95] * 8, **{"wind (m/s)": 5})
    (storm,) = stations(table)["A"].ice_storms().itertuples()
    assert storm.ice_mm == pytest.approx(4 * 0.554, abs=0.002)
    assert (storm.start.hour, storm.end.hour, storm.wind_m_s) == (2, 9, 5)


def test_monthly_records_are_refused(stations):
    with pytest.raises(InputError, match="too few to catch the storms"):
        stations(series(24, "MS"))


def test_stations_are_weighted_by_inverse_square_distance_within_reach():
    values = pd.DataFrame({"wind": [10.0, 20.0]})
    raster = by_distance(np.array([30.0, 30.3]), np.array([40.0, 40.0]), values, 30)["wind"]
    found, _ = raster.at(np.array([30.0, 30.1, 29.7]), np.array([40.0, 40.0, 40.25]))
    assert found[:2] == pytest.approx([10, 12], abs=0.1)
    assert np.isnan(found[2])
