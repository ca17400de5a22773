"""`geogrid transformer`: questions to the transformer's Bayesian network."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from geogrid.fragility.transformer.network import TransformerNetwork

_Evidence = Annotated[
    list[str] | None,
    Argument(metavar="[NODE=VALUE]...", help="What is known: a state's name, or a number."),
]
_Tables = Annotated[
    list[str] | None, Option("--table", metavar="NODE=FILE", help="Replace a node's table.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (ask, sensitivity, surrogates, nodes, table):
        group.command()(command)
    app.add_typer(group, name="transformer", help="Ask the transformer's Bayesian network.")


def ask(
    evidence: _Evidence = None,
    about: Annotated[
        list[str] | None, Option(metavar="NODE", help="The node in question.  [default: damage]")
    ] = None,
    tables: _Tables = None,
) -> None:
    """The probabilities of damage, or of any other node, given what is known."""
    from geogrid.cli.options import pairs
    from geogrid.cli.terminal import print_table

    network, known = _network(tables), pairs(evidence)
    rows = [
        (node, state, f"{p:.5f}")
        for node in about or ["damage"]
        for state, p in network.posterior(node, **known).items()
    ]
    print_table(["Node", "State", "Probability"], rows)


def sensitivity(evidence: _Evidence = None, tables: _Tables = None) -> None:
    """Which unknown input would tell the most about the damage."""
    from geogrid.cli.options import pairs
    from geogrid.cli.terminal import print_table

    found = _network(tables).sensitivity(**pairs(evidence))
    rows = [(name, f"{v:.3g}", f"{share:.1%}") for name, v, share in found.itertuples()]
    print_table(["Input", "Variance reduction", "Share"], rows)


def surrogates(
    step_g: Annotated[
        float, Option(min=1e-4, max=0.1, help="The chain's step in PGA, which is not published.")
    ] = 0.0063,
    tables: _Tables = None,
) -> None:
    """The Markov chain and the response surface, as published and refitted to the network."""
    from geogrid.cli.terminal import console, print_table
    from geogrid.fragility.transformer.surrogates import MarkovChain, ResponseSurface

    network = _network(tables)
    chains: dict[str, dict[str, Any]] = {}
    surfaces: dict[str, dict[str, Any]] = {}
    for anchorage in ("anchored", "unanchored"):
        for origin, chain, surface in (
            (
                "published",
                MarkovChain.published(anchorage, step_g=step_g),
                ResponseSurface.published(anchorage),
            ),
            (
                "refitted",
                MarkovChain.refit(network, step_g=step_g, anchorage=anchorage),
                ResponseSurface.refit(network, anchorage=anchorage),
            ),
        ):
            name = f"{anchorage}, {origin}"
            steps = {"low to medium": chain.to_medium, "medium to high": chain.to_high}
            chains[name] = steps | {"RMS error": chain.rms}
            surfaces[name] = {**surface.coefficients, "RMS error": surface.rms}
    for title, columns in (
        (f"Markov chain: chances in a step of {step_g:g} g", chains),
        ("Response surface: expected damage (low 0, medium 0.5, high 1) at 500 kV", surfaces),
    ):
        rows = [
            [
                term,
                *("" if each[term] is None else f"{each[term]:.6g}" for each in columns.values()),
            ]
            for term in columns[name]
        ]
        console().print(title)
        print_table(["Term", *columns], rows)


def nodes() -> None:
    """List the nodes, their states, and where each table comes from."""
    from geogrid.cli.terminal import print_table
    from geogrid.fragility.transformer.source import published

    rows = [
        (
            name,
            " ".join(keys["states"]),
            " ".join(f"{limit:g}" for limit in keys.get("limits", ())),
            ", ".join(keys.get("parents", ())),
            keys["origin"],
        )
        for name, keys in published()["node"].items()
    ]
    print_table(["Node", "States", "Their limits", "Depends on", "Origin (Siraj 2013)"], rows)


def table(
    node: Annotated[str, Argument(help="The node.")],
    out: Annotated[Path, Option(help="A new CSV file.")],
) -> None:
    """Save a node's table, to edit and to give back with --table or in a study."""
    from geogrid.errors import InputError
    from geogrid.report.csv import write_csv

    frame = _network(None).table(node)
    if out.exists() or out.suffix.lower() != ".csv":
        raise InputError(
            "this file exists" if out.exists() else "a table is saved as CSV",
            file=out,
            remedy="Choose a new name that ends in .csv.",
        )
    out.parent.mkdir(parents=True, exist_ok=True)
    write_csv(frame, out)
    typer.echo(f"Saved {len(frame):,} rows in {out}")


def _network(tables: list[str] | None) -> "TransformerNetwork":
    from geogrid.cli.options import pairs
    from geogrid.fragility.transformer.network import TransformerNetwork

    return TransformerNetwork({name: Path(file) for name, file in pairs(tables).items()})
