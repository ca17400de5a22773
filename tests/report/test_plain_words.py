import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from report.made_results import NAMES, made_results

from geogrid._util import words
from geogrid.plotting import palette
from geogrid.report.narrative import answer
from geogrid.report.views import leading, make_views, unique_keys


def value_of(text):
    if percent := re.search(r"(\d+)%", text):
        return int(percent[1]) / 100
    number, million = re.search(r"1 in ([\d,.]+)( million)?", text).groups()
    return 1 / float(number.replace(",", "")) / (1e6 if million else 1)


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.05, "about 1 in 20"),
        (0.357, "about 36%"),
        (0.9999, "over 99%"),
        (1.9e-5, "about 1 in 53,000"),
        (4e-7, "about 1 in 2.5 million"),
        (1e-12, "under 1 in a billion"),
        (0, "0"),
        (np.nan, "unknown"),
    ],
)
def test_a_chance_in_words(p, text):
    assert words.chance(p) == text


@given(st.floats(-8.9, -0.01))
@example(-5.0)
def test_words_stay_within_5_percent_and_a_limit_still_holds(exponent):
    p = 10**exponent
    assert value_of(words.odds(p)) == pytest.approx(p, rel=0.053)
    assert p * (1 - 1e-12) <= value_of(words.at_most(p)) <= 1.11 * p


def test_an_outage_in_every_sample_is_not_called_certain():
    assert words.outage(1.0, 0.943, "monte_carlo") == "over 94%"
    assert words.outage(1.0, 1.0, "exact") == "100%"


def test_unknown_zero_and_tiny_are_three_classes():
    labels = [palette.CLASSES[row][0] for row in palette.classify([np.nan, 0, 1e-30, 0.01, 1])]
    assert labels == [
        "no figure",
        "none",
        "under 1 in 100,000",
        "1 in 100 to 1 in 10",
        "50% or more",
    ]


def test_the_classes_darken_steadily_so_that_their_order_needs_no_colour_vision():
    rgb = np.array([list(bytes.fromhex(c[1:])) for c in palette.COLOURS[: palette.ZERO]]) / 255
    lightness = 116 * (rgb**2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16
    assert np.diff(lightness).max() < -7


def test_the_answer_leads_with_the_worst_single_hazard_and_labels_the_envelope():
    first, second, third = made_results().answer()
    assert first.startswith(f"In the 475-year earthquake, {NAMES[1]} is the most likely")
    assert f"{NAMES[0]} (1 in 20) and =1+1 (1 in 500)" in first
    assert second.startswith("In the 475-year wind") and "envelope" in third


def test_a_case_that_darkens_nearly_every_load_does_not_lead_but_is_still_told():
    results = made_results()
    loads = results.tables["loads"]
    loads.loc[(loads["case"] == "475") & loads["p_outage"].notna(), "p_outage"] = 0.97
    assert results.answer()[0].startswith("In the 100-year earthquake")
    assert results.answer()[0].endswith(
        "In the 475-year earthquake the highest chance is about 97%."
    )


def test_wear_is_told_once_since_it_is_alike_in_every_case():
    results = made_results(factors={("100", "wear"): 1, ("475", "wear"): 1})
    results.tables["loads"]["p_outage"] = 0.97
    assert results.answer()[0].count("ordinary service") == 1


def test_a_yearly_rate_becomes_the_chance_in_a_year_and_none_seen_is_a_limit():
    results = made_results()
    results.tables["annual"] = pd.DataFrame(
        {
            "load": ["007", "H2", "H5"],
            "hazard": "earthquake",
            "rate_per_year": [np.log(2), 0, np.nan],
            "ci_low": [0.6, 0, np.nan],
            "ci_high": [0.8, 0.001, np.nan],
        }
    )
    views = make_views(results)
    assert list(views[-1].loads["words"].iloc[[0, 1, 4]]) == ["50%", "under 1 in 1,000", "no route"]
    assert leading(views)[0].case == "475"


def test_without_a_plan_the_first_step_is_the_weakest_link():
    results = made_results()
    results.tables["weak_links_overall"] = pd.DataFrame(
        {
            "case": ["100", "475", "475"],
            "hazard": "earthquake",
            "kind": ["line", "substation", "line"],
            "name": ["L1", "Çınar", "L2"],
            "ci_low": [0.5, 0.2, 0.15],
            "ci_high": [0.6, 0.3, 0.25],
        }
    )
    results.findings.clear()
    first = answer.first_steps(results, leading(make_views(results))[0])[0]
    assert "substation Çınar" in first and "as far as sampling can tell" in first


def test_names_become_distinct_file_names():
    assert unique_keys(["Fırtına 1", "firtina/1", "地震", "台風"]) == [
        "firtina_1",
        "firtina_1_2",
        "x",
        "x_2",
    ]
