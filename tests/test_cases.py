import pytest
from hypothesis import given
from hypothesis import strategies as st

from geogrid.cases import ALL, WEAR, YEAR, Case, in_order, leading_cases


@pytest.mark.parametrize(
    ("value", "name", "years"),
    [(475, "475", 475), (475.0, "475", 475), ("0475", "0475", 475), ("72.5", "72.5", 72.5)],
)
def test_a_bare_number_is_a_return_period_and_keeps_its_spelling(value, name, years):
    case = Case.parse(value)
    assert (case.name, case.years, case.event) == (name, years, None)


@pytest.mark.parametrize("name", ["Maria", "1999 İzmit", "475yr", "1e3", "-5", "nan", "inf", "٤٧٥"])
def test_any_other_text_names_an_event(name):
    case = Case.parse(name)
    assert (case.name, case.years, case.event, case.label) == (name, None, name, name)


@given(st.integers(1, 10**9))
def test_the_spellings_of_one_return_period_are_one_case(years):
    spellings = [years, float(years), str(years), f"{years}.00", f"0{years}"]
    assert len({Case.parse(each) for each in spellings}) == 1
    assert Case.parse(years) != Case.parse(years + 1)


def test_events_differ_by_their_exact_names():
    assert Case.parse("Maria") != Case.parse("maria")


def test_a_case_is_found_among_other_spellings_and_its_own_comes_first():
    assert Case.parse(475).among(["50", "475.0", "Maria"]) == "475.0"
    assert Case.parse(475).among(iter(["475.0", "475"])) == "475"
    assert Case.parse(475).among(["50", "475yr"]) is None


@pytest.mark.parametrize(
    ("case", "hazard", "phrase"),
    [
        ("2475", "earthquake", "the 2,475-year earthquake"),
        ("Maria", "wind", "the Maria wind"),
        ("475", ALL, "the 475-year envelope of all hazards"),
        ("Maria", ALL, "the Maria case, all hazards together"),
        ("475", WEAR, "ordinary service (wear alone)"),
        (YEAR, "wind", "any one year (wind)"),
        (YEAR, ALL, "any one year (all hazards)"),
    ],
)
def test_only_a_return_period_of_all_hazards_is_called_an_envelope(case, hazard, phrase):
    assert Case.parse(case).phrase(hazard) == phrase


def test_return_periods_rise_by_value_and_events_follow_as_they_came():
    names = ["Maria", "1000", "Irma", "50", "475", "50", "Maria"]
    assert in_order(names) == ["50", "475", "1000", "Maria", "Irma"]


def leading(means):
    """The leading cases of two loads, given their mean outage probability in each."""
    return leading_cases({key: (mean, 2 * mean) for key, mean in means.items()})


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        # 900 is nearer to 475 than 200 is in ratio, though not in years.
        ({"200": 0.1, "900": 0.3, "2475": 0.5}, "900"),
        ({"50": 0.1, "100": 0.5, "475": 0.95}, "100"),
        ({"2475": 0.99, "475": 0.98, "100": 0.95}, "100"),
        ({"475": 0.5, "Irma": 0.01, "Maria": 0.02}, "Maria"),
        ({YEAR: 0.5, "475": 0.99}, "475"),
        ({YEAR: 0.001}, YEAR),
    ],
)
def test_the_case_that_leads_a_hazard(means, expected):
    assert leading({(case, "wind"): mean for case, mean in means.items()}) == [(expected, "wind")]


def test_the_worst_hazard_comes_first_and_all_hazards_last():
    means = {("475", ALL): 0.4, ("475", "wind"): 0.1, ("475", "earthquake"): 0.3}
    assert [hazard for _, hazard in leading(means)] == ["earthquake", "wind", ALL]
    assert leading({}) == []
