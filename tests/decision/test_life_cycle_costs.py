import numpy as np
import pandas as pd
import pytest

from geogrid.cli.main import main
from geogrid.decision import Option, angelhy_options, compare_options
from geogrid.decision.costs import present_value_factor
from geogrid.errors import InputError

STRATEGIES = ["do_nothing", "replace_conventional", "replace_hss", "strengthen_frp"]
STRUCTURES = ["telecom", "suspension", "dead_end", "line"]


def angelhy(structure, scenario):
    """Section 7.2: people served, and 0.3 of a month's revenue from each."""
    people = {"small": (3818.75, 36525), "large": (70501, 334948)}[scenario]
    population, revenue = (people[0], 30) if structure == "telecom" else (people[1], 125)
    table = compare_options(
        angelhy_options(structure), population=population, loss_per_person=0.3 * revenue, years=60
    )
    return table.set_axis(STRATEGIES)


def test_every_cell_of_angelhy_tables_7_3_and_7_5_to_7_9_within_one_euro(shared):
    folder = shared / "reference" / "angelhy2020"
    ours = {(a, s): angelhy(a, s) for a in STRUCTURES for s in ("small", "large")}
    errors = []
    for row in pd.read_csv(folder / "table_7_3_upfront_cost.csv").itertuples():
        errors.append(ours[row.asset, "small"].upfront_cost[row.strategy] - row.cost_eur)
    for row in pd.read_csv(folder / "table_7_5_7_6_7_7_annual_loss.csv").itertuples():
        table = ours[row.asset, row.scenario.replace("any", "small")]
        errors.append(table[f"{row.loss}_loss_per_year"][row.strategy] - row.aal_eur_per_yr)
    for row in pd.read_csv(folder / "table_7_8_7_9_total_60yr.csv").itertuples():
        errors.append(ours[row.asset, row.scenario].life_cycle_cost[row.strategy] - row.total_eur)
    assert len(errors) == 96
    assert np.abs(errors).max() <= 1


def test_the_angelhy_line_as_printed_in_tables_7_3_and_7_9():
    table = angelhy("line", "large")
    assert list(table.upfront_cost) == pytest.approx([0, 273757, 264207, 94084], abs=1)
    assert list(table.life_cycle_cost) == pytest.approx([1248514, 591624, 723110, 475514], abs=1)
    assert table.option[table.best].item() == "strengthen"


@pytest.mark.parametrize("rate", [0, 1e-12, 0.03, 0.2])
def test_discounting_is_the_sum_over_the_years(rate):
    assert present_value_factor(40, rate) == pytest.approx(
        sum((1 + rate) ** -year for year in range(1, 41))
    )


def test_the_best_option_changes_where_a_hand_calculation_says():
    options = [Option("wait", 0, 0.01, 10), Option("fix", 1100, 0, 0), Option("gild", 5000, 0, 0)]
    table = compare_options(options, population=100, loss_per_person=5, years=10)
    # 100 + 0.5 x people = 1100
    assert list(table.best_from_population) == pytest.approx([0, 2000, np.nan], nan_ok=True)
    assert list(table.best_to_population) == pytest.approx([2000, np.inf, np.nan], nan_ok=True)


@pytest.mark.parametrize("seed", range(10))
def test_the_ranges_of_population_agree_with_trying_each_population(seed):
    rng = np.random.default_rng(seed)
    options = [Option(str(i), *rng.random(3) * [1e5, 0.01, 100]) for i in range(6)]
    for population in np.geomspace(1, 1e7, 15):
        table = compare_options(
            options, population=population, loss_per_person=30, years=50, discount_rate=0.03
        )
        within = (table.best_from_population <= population) & (
            population < table.best_to_population
        )
        assert list(np.flatnonzero(within)) == [table.life_cycle_cost.idxmin()]
        assert within.equals(table.best)


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="upfront of the option 'fix' is -5"):
        Option("fix", -5, 0, 0)
    with pytest.raises(InputError, match="named differently"):
        compare_options([Option("a", 0, 0, 0)] * 2, population=1, loss_per_person=1, years=1)
    with pytest.raises(InputError, match="suspension"):
        angelhy_options("pylon")


def test_the_command_needs_no_grid_where_the_rates_are_given(tmp_path, capsys):
    study = tmp_path / "costs.toml"
    text = "[costs]\npopulation = 334948\nloss_per_person = 37.5\n"

    def command(contents):
        study.write_text(contents, encoding="utf-8")
        with pytest.raises(SystemExit) as end:
            main(["costs", str(study), "--out", str(tmp_path / "out")])
        return end.value.code, "".join(capsys.readouterr())

    code, _ = command(text + 'angelhy = "line"')
    assert code == 0
    written = pd.read_csv(tmp_path / "out" / "costs.csv")
    assert written.option[written.best].item() == "strengthen"
    assert list(written.life_cycle_cost) == pytest.approx([1248514, 591624, 723110, 475514], abs=1)
    code, printed = command(text)
    assert code == 1
    assert "'do nothing' gives no rate" in printed
