"""What a reader is shown first, when a real grid gives more than there is room for."""

from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoDataFrame
from report.made_results import NAMES, made_places, made_results

from geogrid.cli.summary import print_summary
from geogrid.diagnostics import Diagnostics
from geogrid.grid.problems import problem_warnings
from geogrid.report.charts.model import Chart, Series
from geogrid.report.narrative.warnings import OrderedWarnings

KINDS = ["gap", "loose_end", "loose_end", "no_towers"]
OFF_THE_MAP = "Most assets are off the map."


def with_problems(kinds):
    columns = {"severity": "warning", "kind": kinds, "feature": "L1", "name": None}
    problems = GeoDataFrame(columns, geometry=[None] * len(kinds))
    found = Diagnostics(problem_warnings(problems))
    return replace(made_places(), problems=problems), [*found.warnings, OFF_THE_MAP], found


def test_the_grids_warnings_come_last_and_in_one_sentence_that_names_every_kind():
    places, warnings, found = with_problems(KINDS)
    ordered = OrderedWarnings.of(warnings, found, places)
    first, brief = ordered.shown
    assert (first, ordered.detail) == (OFF_THE_MAP, warnings[:-1])
    assert "join nothing (2)" in brief and "never fail in a hazard (1)" in brief

    places, warnings, found = with_problems(KINDS[:1])
    assert OrderedWarnings.of(warnings, found, places) == OrderedWarnings(warnings[::-1], [])


def test_a_long_summary_has_every_hazard_the_answer_and_the_studys_assumptions(tmp_path, capsys):
    periods = {"50": 0.01, "100": 0.1, "475": 1, "975": 2, "2475": 3}
    hazards = {"earthquake": 1, "wind": 1e-4}
    factors = {(c, h): a * b for c, a in periods.items() for h, b in hazards.items()}
    results = made_results(factors=factors)
    results.places, results.warnings, results.diagnostics = with_problems(KINDS)
    results.record["study"]["assumptions"] = ["The earthquake is made up."]
    print_summary(results, tmp_path)
    out, error = capsys.readouterr()
    rows = [line.split()[1:3] for line in out.splitlines() if line.startswith(f" {NAMES[1]}")]
    assert rows == [["475", "earthquake"], ["475", "wind"]]
    assert results.answer()[0] in out and "Assumed: The earthquake is made up." in out
    assert error.count("Warning: ") == 2


def test_a_feed_runs_from_each_load_to_each_of_its_substations():
    places = made_places()
    places.loads["substation"] = ["S2;S3", None, "a junction", "S1", None]
    ends = shapely.get_coordinates(places.feeds.geometry).reshape(-1, 2, 2)
    assert np.array_equal(ends[:, 0], places.points(places.loads)[[0, 0, 3]])
    assert np.array_equal(ends[:, 1], places.points(places.assets)[[2, 3, 1]])


def test_loads_at_one_spot_with_one_figure_share_a_label():
    results = made_results()
    results.places.loads.geometry = results.places.loads.geometry.iloc[[0] * 5].array
    loads = results.tables["loads"]
    loads["p_outage"] = loads["p_outage"].mask(loads["load"] == "H3", 0.3)
    labels = [text.get_text() for text in results.plot().axes[0].texts]
    assert f"{NAMES[1]} and 1 more: 30%" in labels and f"{NAMES[0]}: 1 in 20" in labels


def test_a_marks_label_keeps_clear_of_the_curve():
    marks = ((1, "early"), (9, "late"))
    chart = Chart("c", "", "", "", [Series("", [0, 10], [1, 0])], x_marks=marks)
    early, late = chart.plot().axes[0].texts
    assert early.xy[1] < 0.5 < late.xy[1]
