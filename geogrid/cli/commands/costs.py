"""`geogrid costs`: life-cycle costs from rates that are given, with no grid."""

from pathlib import Path
from typing import Annotated

import typer

_AMOUNTS = ("upfront_cost", "direct_loss_per_year", "indirect_loss_per_year", "life_cycle_cost")


def register(app: typer.Typer) -> None:
    app.command()(costs)


def costs(
    study: Annotated[Path, typer.Argument(help="A study file that has a costs table.")],
    out: Annotated[Path | None, typer.Option(help="A folder for costs.csv and its chart.")] = None,
) -> None:
    """Compare life-cycle costs, from your own failure rates."""
    from geogrid._util.words import money
    from geogrid.cli.terminal import console, print_assumptions, print_table, print_warnings
    from geogrid.columns import headings
    from geogrid.decision.options import compare, computed_options
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.errors import InputError
    from geogrid.report.csv import write_csv
    from geogrid.report.folder import staged
    from geogrid.report.narrative.costs import cost_chart, cost_sentences
    from geogrid.study.load import load_study

    with collect_diagnostics() as diagnostics:
        checked = load_study(study)
        spec = checked.costs
        if spec is None:
            raise InputError("there is no [costs] table", file=study, remedy="Add one.")
        if computed := computed_options(spec):
            raise InputError(
                f"the option '{computed[-1].name}' gives no rate",
                file=study,
                remedy="Give its `rate`, or use `geogrid run`, which finds it from the grid.",
            )
        table = compare(spec)
    if out is not None:
        with staged(out, command="costs") as folder:
            write_csv(table, folder / "costs.csv")
            cost_chart(table, spec).save(folder / "figures" / "costs.svg")
    rows = (
        [row["option"], *(money(row[name], spec.currency) for name in _AMOUNTS)]
        for row in table.to_dict("records")
    )
    print_table(headings("costs", "option", *_AMOUNTS), rows, checked.name)
    for sentence in cost_sentences(table, spec):
        console().print(f"- {sentence}")
    print_assumptions((*checked.assumptions, *diagnostics.assumptions))
    print_warnings(diagnostics.warnings)
