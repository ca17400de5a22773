"""Voltages, circuits, duplicates and cables."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sketches import KM, eastings, edges, found, line, point, sketch, supplied, towers, warned

from geogrid.gis.embedded_attributes import parse_tags
from geogrid.grid.attributes import parse_circuits, parse_voltages

END = 10 * KM


@pytest.mark.parametrize(
    ("text", "kv"),
    [
        ("220000;66000", (220, 66)),
        ("66000;220000;66000", (220, 66)),
        ("154 kV", (154,)),
        ("154", (154,)),
        ("154000.0", (154,)),
        ("380/154kV", (380, 154)),
        ("220,110", (220, 110)),
        ("34,5 kV", (34.5,)),
        ("31,50 kV", (31.5,)),
        ("132,000", (132,)),
        ("132 000 V", (132,)),
        ("13,800 V", (13.8,)),
        ("2x400 kV", (400,)),
        ("±500 kV DC", (500,)),
        ("110 кВ", (110,)),
        ("１５４ｋＶ", (154,)),
        ("400 V", (0.4,)),
        ("110000;400", (110, 0.4)),
        ("1.54E+05", (154,)),
        ("400 kV 50 Hz, line 2", (400,)),
        ("220 kV and 110 kV", (220, 110)),
        ("0", ()),
        ("-999", ()),
        ("", ()),
        ("high", None),
        ("5000 kV", None),
    ],
)
def test_voltages(text, kv):
    assert parse_voltages(text) == kv


@given(st.lists(st.integers(2, 1100), min_size=1, max_size=4), st.sampled_from([";", "; ", "/"]))
def test_volts_and_kilovolts_agree(levels, separator):
    for spelling in ("{}", "{} kV", "{}000", "{}000 V"):
        text = separator.join(map(spelling.format, levels))
        assert parse_voltages(text) == tuple(sorted(set(levels), reverse=True))


@given(st.text() | st.text("0123456789.,;/ kvV-x{}\"'=>:[]\\"))
def test_any_text_is_parsed_or_declined(text):
    assert all(0 < kv <= 1200 for kv in parse_voltages(text) or ())
    assert (parse_circuits(text) or 0) >= 0
    assert isinstance(parse_tags(text), dict)


@pytest.mark.parametrize(
    "columns",
    [
        {"Voltage [kV]": 220},
        {"description": "Owner: x<br>OPVOLT: 220"},
        {"tags": "{'voltage': '220000'}"},
        {"other_tags": '"cables"=>"3","voltage"=>"220000"'},
    ],
)
def test_the_voltage_is_found_where_files_keep_it(columns):
    assert sketch(line("L", 0, END, **columns)).graph.edges["A", "B", "L"]["voltage"] == 220


def test_a_voltage_that_makes_no_sense_is_reported():
    assert warned(sketch(line("L", 0, END, voltage="high"))) == {"bad_value"}


def test_two_voltages_are_one_circuit_each_and_fall_together():
    grid = sketch(line("L", 0, END, voltage="380000;220000", circuits="2"))
    lines = grid.sections.query("kind == 'line'")
    assert lines[["voltage", "circuits"]].to_numpy().tolist() == [[380, 1], [220, 1]]
    assert len(towers(grid)) == len(towers(sketch(line("L", 0, END, voltage=380))))
    assert not any(supplied(grid, tower) for tower in towers(grid)["id"])


def test_a_spur_joins_only_the_circuit_of_its_voltage():
    grid = sketch(
        line("L", 0, END, voltage="380;220"),
        line("S", 5 * KM, (5 * KM, 3 * KM), voltage="220"),
    )
    lines = grid.sections.query("line == 'L'")
    assert sorted(lines["voltage"]) == [220, 220, 380]


@pytest.mark.parametrize(
    ("cell", "count", "reported"),
    [
        (2.0, 2, []),
        ("2", 2, []),
        ("2.0", 2, []),
        ("1/3", 1, ["bad_value"]),
        (None, 1, ["circuits"]),
    ],
)
def test_circuit_counts_add_no_route(cell, count, reported):
    grid = sketch(line("L", 0, END, circuits=cell))
    assert list(grid.sections.query("kind == 'line'")["circuits"]) == [count]
    assert list(grid.problems.query("kind in ('bad_value', 'circuits')")["kind"]) == reported
    assert not supplied(grid, "L")


@pytest.mark.parametrize(
    "twin",
    [
        line("L", 0, END),
        line("M", 0, END),
        line("M", END, 4 * KM, 0),
        line("M", (0, 3), (END, -3)),
    ],
)
def test_a_duplicate_adds_no_route(twin):
    grid = sketch(line("L", 0, END), twin)
    assert edges(grid) == [("L", "AB")]
    assert len(found(grid, "duplicate")) == 1


@pytest.mark.parametrize("whole_first", [False, True])
def test_a_duplicate_drawn_in_pieces_stands_on_the_same_towers(whole_first):
    lines = [line("M", 0, 3 * KM), line("N", 3 * KM, END), line("L", 0, END)]
    grid = sketch(*lines[:: -1 if whole_first else 1])
    assert not any(supplied(grid, tower) for tower in towers(grid)["id"])
    assert len(towers(grid)) == pytest.approx(END / 300, abs=2)


def test_lines_share_towers_only_while_they_run_together():
    grid = sketch(
        line("L", 0, END, voltage=154),
        line("M", 0, 4 * KM, (7 * KM, 3 * KM), END, voltage=380),
    )
    fatal = [not supplied(grid, tower) for tower in towers(grid)["id"]]
    assert fatal == list(eastings(grid) < 4 * KM + 1)
    assert len(found(grid, "shared_towers")) == 1


def test_a_fan_of_close_lines_leaves_none_bare():
    ends = [point(f"E{k}", END, 4 * k) for k in range(8)]
    lines = [line(f"L{k}", 0, (END, 4 * k), start="A", to=f"E{k}") for k in range(8)]
    grid = sketch(*lines, substations=[point("A", 0), *ends])
    assert not warned(grid) & {"few_towers", "no_towers"}
    assert grid.sections.query("kind == 'line'")["towers"].min() >= 25


@pytest.mark.parametrize(
    "columns",
    [{"power": "cable"}, {"location": "underground"}, {"type": "Submarine"}, {"cable": "yes"}],
)
def test_cables_have_no_towers(columns):
    grid = sketch(line("L", 0, 5 * KM, END, **columns))
    assert towers(grid).empty
    assert grid.assets.set_index("id").loc["L", "cable"]
    assert not warned(grid)


@pytest.mark.parametrize(
    "columns",
    [{"type": "Aerial cable"}, {"type": "OHL/cable"}, {"type": "cable", "cable": "no"}],
)
def test_a_line_that_is_not_wholly_buried_has_towers(columns):
    assert len(towers(sketch(line("L", 0, END, **columns))))


def test_a_cable_under_a_line_is_a_route_of_its_own():
    grid = sketch(line("L", 0, END, power="line"), line("C", 0, END, power="cable"))
    assert supplied(grid, *towers(grid)["id"]) == {"H"}
