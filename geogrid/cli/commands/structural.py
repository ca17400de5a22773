"""`geogrid structural`: the reliability of a limit state, its curve, and design factors."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from geogrid.structural.limit_state_file import LimitStateFile

_File = Annotated[Path, Argument(help="A .toml file with a limit state and its variables.")]
_Cases = Annotated[
    list[str] | None, Option("--case", metavar="NAME", help="Take only this of the file's cases.")
]


class Method(StrEnum):
    FORM = "form"
    FOSM = "fosm"
    MONTE_CARLO = "monte_carlo"
    LATIN_HYPERCUBE = "latin_hypercube"
    IMPORTANCE_SAMPLING = "importance_sampling"
    ALL = "all"


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (solve, curve, calibrate):
        group.command()(command)
    app.add_typer(
        group, name="structural", help="Solve a limit state, or calibrate design factors."
    )


def solve(
    file: _File,
    method: Annotated[list[Method] | None, Option(help="One or more.  [default: form]")] = None,
    samples: Annotated[int, Option(min=100, max=10**9, help="For each sampling method.")] = 100_000,
    seed: Annotated[int, Option(min=0, help="One seed gives one result.")] = 0,
    cases: _Cases = None,
) -> None:
    """The reliability index and the chance of failure; with FORM, also the design point."""
    from geogrid import structural
    from geogrid.cli.terminal import console, print_table
    from geogrid.structural.first_order import FormResult
    from geogrid.structural.sampling import SamplingResult

    methods = list(Method)[:-1] if Method.ALL in (method or ()) else method or [Method.FORM]
    with _opened(file) as source:
        for case in source.choose(cases or []):
            found = {}
            with source.locating_errors(case):
                problem = source.problem(case)
                for name in methods:
                    effort = {} if name in ("form", "fosm") else {"samples": samples, "seed": seed}
                    found[name] = getattr(structural, name)(**problem, **effort)
            rows = [
                [name, f"{each.beta:.4f}", f"{each.p_fail:.4g}", ""]
                if not isinstance(each, SamplingResult)
                else [name, *_sampled(each)]
                for name, each in found.items()
            ]
            if case.choices:
                console().print(case.name, style="bold")
            print_table(["Method", "Index", "Chance of failure", "95% interval"], rows)
            if isinstance(point := found.get(Method.FORM), FormResult):
                columns = (point.design_point, point.sensitivities, point.partial_factors)
                rows = [[n, *(f"{each[n]:.5g}" for each in columns)] for n in point.design_point]
                print_table(["Variable", "Design point", "Sensitivity", "Over its mean"], rows)
                if 1e-300 < point.p_fail < 1:
                    needed = float(f"{structural.required_samples(point.p_fail):.2g}")
                    console().print(f"Monte Carlo needs {needed:,.0f} samples for an error of 10%.")


def _sampled(result: Any) -> list[str]:
    interval = f"{result.ci_low:.3g} to {result.ci_high:.3g}"
    if result.p_fail in (0, 1):
        return ["unknown", f"{'no' if result.p_fail == 0 else 'every'} sample failed", interval]
    return [f"{result.beta:.4f}", f"{result.p_fail:.4g}", interval]


def curve(
    file: _File,
    out: Annotated[Path, Option(help="The .toml file to save, which a study can name.")],
    cases: _Cases = None,
) -> None:
    """Turn the limit state into a fragility curve."""
    from geogrid.cli.terminal import console, print_table
    from geogrid.errors import InputError

    with _opened(file) as source:
        case, *others = source.choose(cases or [])
        if others:
            raise InputError(
                f"a curve is for one case, and there are {len(others) + 1}",
                file=file,
                remedy=f"Choose, as in {' '.join(f'--case {name}' for name in case.choices)}.",
            )
        with source.locating_errors(case):
            found = source.curve(case)
        keys = source.spec.curve
        assert keys is not None
        basis = keys.model_dump(include={"averaging_s", "height_m"}) if keys.averaging_s else {}
        found.save(out, unit=keys.unit, **basis)
        rows = zip(found.levels, found.beta, found.probability(found.levels), strict=True)
        print_table(
            [f"{keys.intensity} ({keys.unit})", "Index", "Chance of failure"],
            [(f"{level:g}", f"{beta:.3f}", f"{p:.3g}") for level, beta, p in rows],
        )
        console().print(f'Saved in {out}. For a study: fragility.KIND = "{out.as_posix()}"')


def calibrate(
    file: _File,
    target: Annotated[float | None, Option(help="Overrules the file's target index.")] = None,
    out: Annotated[Path | None, Option(help="A folder for the tables and the figure.")] = None,
) -> None:
    """Choose the load and resistance factors that bring the cases nearest a target index."""
    import pandas as pd

    from geogrid.cli.terminal import console, print_table
    from geogrid.report.calibration import write_calibration
    from geogrid.report.folder import staged

    with _opened(file) as source:
        result, rule = source.calibrate(target), source.spec.calibration
        assert rule is not None
        factors = pd.DataFrame({"before": rule.factors, "after": result.factors})
        factors = factors.assign(fixed=factors.index.isin(rule.fixed)).rename_axis("factor")
        if out is not None:
            with staged(out, command="calibrate") as folder:
                write_calibration(result, factors, source.spec.assumptions, folder)
        print_table(
            ["Factor", "Before", "After"],
            [
                (name, f"{before:.3f}", "fixed" if fixed else f"{after:.3f}")
                for name, before, after, fixed in factors.itertuples()
            ],
        )
        console().print(
            f"The index of {len(result.cases)} cases, for a target of {result.target:g}"
        )
        print_table(
            ["", "Mean", "Std", "Least", "Greatest", "Objective"],
            [(stage, *(f"{x:.2f}" for x in row)) for stage, *row in result.summary.itertuples()],
        )
        if out is not None:
            console().print(f"Written to {out}")


@contextmanager
def _opened(file: Path) -> Iterator["LimitStateFile"]:
    """The file, whose assumptions are printed after the results."""
    from geogrid.cli.terminal import print_assumptions, print_warnings
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.structural.limit_state_file import LimitStateFile

    with collect_diagnostics() as diagnostics:
        source = LimitStateFile(file)
        yield source
        print_assumptions(source.spec.assumptions)
    print_warnings(diagnostics.warnings)
