import csv

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geogrid.report.csv import write_csv


def rows_of(frame, folder):
    write_csv(frame, folder / "table.csv")
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_names_survive_and_the_file_says_that_it_is_utf8(tmp_path):
    names = ["Tunçbilek İğne", "熊本赤十字病院", 'St "Mary", east\nwing']
    assert rows_of(pd.DataFrame({"name": names}), tmp_path) == [["name"], *([n] for n in names)]
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbfname\n")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_stay_text_but_signed_numbers_are_left_alone(tmp_path, dtype):
    formulas = ["=1+1", "+1+1", "-2+3", "@SUM(A1)", " =1", "\tx"]
    plain = ["-42", "+0.5", "a=b", "A-1"]
    frame = pd.DataFrame({"=head": pd.Series(formulas + plain, dtype=dtype), "x": -1.5})
    header, *rows = rows_of(frame, tmp_path)
    assert header == ["'=head", "x"]
    assert [row[0] for row in rows] == ["'" + text for text in formulas] + plain
    assert {row[1] for row in rows} == {"-1.5"}


def test_unknown_is_blank_and_never_zero(tmp_path):
    frame = pd.DataFrame(
        {
            "p": [np.nan, 0.0],
            "text": [None, "a"],
            "count": pd.array([None, 3], dtype="Int64"),
            "case": pd.Categorical([None, "475"]),
            "nothing": [None, None],
        }
    )
    assert rows_of(frame, tmp_path)[1:] == [["", "", "", "", ""], ["0", "a", "3", "475", ""]]


def test_mixed_values_and_lists_become_text_and_geometry_is_left_out(tmp_path):
    frame = gpd.GeoDataFrame(
        {"case": [475, "storm"], "sections": [["a", "b"], ["=c"]]},
        geometry=gpd.points_from_xy([0, 1], [0, 1]),
    )
    assert rows_of(frame, tmp_path) == [["case", "sections"], ["475", "a;b"], ["storm", "'=c"]]


def test_an_empty_table_keeps_its_header(tmp_path):
    assert rows_of(pd.DataFrame(columns=["load", "p"]), tmp_path) == [["load", "p"]]


@settings(max_examples=30)
@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_numbers_keep_every_digit(tmp_path_factory, values):
    rows = rows_of(pd.DataFrame({"p": values}), tmp_path_factory.mktemp("csv"))
    assert [float(row[0]) for row in rows[1:]] == values
