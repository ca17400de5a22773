"""Life-cycle costs in sentences and a chart."""

import numpy as np
import pandas as pd

from geogrid._util.words import roughly
from geogrid.decision.costs import present_value_factor
from geogrid.decision.spec import CostsSpec
from geogrid.output import Output
from geogrid.report.charts.model import Chart, Series
from geogrid.report.data import ResultData


def narrate(results: ResultData, output: Output) -> None:
    table, spec = output.tables["costs"], output.details["costs_spec"]
    unit = f" in {spec.currency}" * bool(spec.currency)
    results.captions["costs"] = (
        f"Each option's cost over {spec.years:g} years{unit}: upfront, repairs (direct) and "
        "outages (indirect); and the people served for whom it is the cheapest."
    )
    cheapest, *others = cost_sentences(table, spec)
    results.findings["action"].insert(0, cheapest)
    results.findings["cost"] += others
    results.charts.append(cost_chart(table, spec))


def cost_sentences(table: pd.DataFrame, spec: CostsSpec) -> list[str]:
    """The cheapest option first, then its yearly losses, then how far the choice holds."""
    best, *others = table.sort_values(["best", "life_cycle_cost"], ascending=[False, True]).to_dict(
        "records"
    )
    rate = f"discounted at {100 * spec.discount_rate:g}%" if spec.discount_rate else "undiscounted"
    lead = "the cheapest option is" if others else "the only option is"
    text = (
        f"Over {spec.years:g} years, {rate}, {lead} '{best['option']}', at "
        f"{roughly(best['life_cycle_cost'], spec.currency)}."
    )
    if others:
        text += (
            f" The next, '{others[0]['option']}', costs "
            f"{roughly(others[0]['life_cycle_cost'], spec.currency)}."
        )
    sentences = [
        text,
        f"With '{best['option']}', the average year's loss is "
        f"{roughly(best['direct_loss_per_year'], spec.currency)} in repairs and "
        f"{roughly(best['indirect_loss_per_year'], spec.currency)} from outages, for "
        f"{spec.population:,.0f} people served.",
    ]
    ranges = table.dropna(subset="best_from_population").sort_values("best_from_population")
    if len(ranges) > 1:
        steps = "".join(
            f", '{row['option']}' from {roughly(row['best_from_population'])}"
            for row in ranges.iloc[1:].to_dict("records")
        )
        sentences.append(
            f"The cheapest option depends on the people served: '{ranges['option'].iloc[0]}' for "
            f"the fewest{steps}."
        )
    elif others:
        sentences.append(f"'{best['option']}' is the cheapest however many people are served.")
    return sentences


def cost_chart(table: pd.DataFrame, spec: CostsSpec) -> Chart:
    """Each option's cost against the number of people served."""
    factor = present_value_factor(spec.years, spec.discount_rate)
    turns = table["best_from_population"].dropna()
    marks = np.r_[spec.population, turns[turns > 0]]
    people = np.geomspace(marks.min() / 5, marks.max() * 5, 80)
    fixed = table["upfront_cost"] + factor * table["direct_loss_per_year"]
    each = factor * table["outages_per_year"] * spec.loss_per_person
    return Chart(
        "costs",
        f"Cost of each option over {spec.years:g} years",
        "People served",
        "Life-cycle cost" + f" ({spec.currency})" * bool(spec.currency),
        [
            Series(name, people, start + slope * people)
            for name, start, slope in zip(table["option"], fixed, each, strict=True)
        ],
        log_x=True,
        log_y=bool((table["life_cycle_cost"] > 0).all()),
        caption="The lowest curve is the cheapest option for that number of people.",
        topic="cost",
        x_marks=((spec.population, "this study"),),
    )
