"""The one way from a study to its results."""

from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from geogrid._util.progress import Progress, part, silent
from geogrid._util.schema import validate
from geogrid._util.threads import limit_threads
from geogrid.analysis import annual, assets, damage, outage, sweep
from geogrid.analysis import importance as weak_links
from geogrid.analysis.base import Run
from geogrid.analysis.reliability import analysis as explain
from geogrid.analysis.restoration import analysis as restoration
from geogrid.decision import cost_analysis as costs
from geogrid.diagnostics import assume, collect_diagnostics, emit
from geogrid.errors import InputError
from geogrid.grid.layers import grid_from_spec
from geogrid.grid.model import Grid
from geogrid.hazard.combination import build_hazards, combinations_of
from geogrid.hazard.seismic import tables as seismic
from geogrid.network.simulation import Tally
from geogrid.network.spec import AnalysisSpec
from geogrid.network.workers import connect
from geogrid.report.results import Results
from geogrid.study import provenance
from geogrid.study.limits import check_cases, check_grid
from geogrid.study.load import StudySource, load_study
from geogrid.study.spec import Study

# What follows the outages, in order: a stage may use what an earlier one found. Each has
# `apply(run)`, and those that count something in the run's own samples have `tallies(run)` too.
_STAGES = (explain, sweep, damage, seismic, annual, weak_links, restoration, costs)


def run(
    study: StudySource,
    *,
    samples: int | None = None,
    seed: int | None = None,
    precision: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Work out how likely each load is to lose supply, and all else that the study asks for.

    Parameters
    ----------
    study
        The path of a study file, or a dict with the same keys, in which a layer may be a
        GeoDataFrame.
    samples, seed, precision
        These overrule the study's `[analysis]`.
    workers
        The number of this machine's cores to use. It does not change the results.
    scheduler
        The address of a Dask scheduler, whose workers then draw the samples.
    progress
        Called now and then with the name of the present step and the fraction done.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used. Doubts are kept in `Results.warnings`,
        and raised as `GeogridWarning`.
    """
    with collect_diagnostics() as diagnostics, limit_threads(workers), naming_study_file(study):
        checked = override_analysis(
            load_study(study), samples=samples, seed=seed, precision=precision
        )
        state_assumptions(checked)
        with connect(scheduler) as pool:
            work = prepare(checked, progress=part(progress, 0, 0.2))
            work.workers, work.progress = pool, part(progress, 0.2, 1)
            results = analyse(work)
            provenance.apply(work, path_of(study))
    results.diagnostics = diagnostics
    results.warnings, results.assumptions = diagnostics.warnings, diagnostics.assumptions
    emit(diagnostics)
    return results


def state_assumptions(study: Study) -> None:
    """Record what the study itself says is assumed or made up."""
    for text in study.assumptions:
        assume("study.assumption", text)


def override_analysis(study: Study, **analysis: float | None) -> Study:
    """The study with other values for some keys of `[analysis]`. None leaves a key alone."""
    given = {key: value for key, value in analysis.items() if value is not None}
    changed = validate(AnalysisSpec, study.analysis.model_dump() | given)
    return study.model_copy(update={"analysis": changed})


@contextmanager
def naming_study_file(study: StudySource) -> Iterator[None]:
    """Name the study file in any input error that names no file of its own."""
    try:
        yield
    except InputError as error:
        error.file = error.file or path_of(study)
        raise


def grid_of(study: Study, progress: Progress) -> Grid:
    """Read and join the study's layers."""
    if study.layers is None:
        raise InputError("the study has no layers", remedy="Add a [layers] table.")
    progress("reading the layers", 0.0)
    return grid_from_spec(study.layers, study.topology)


def prepare(study: Study, *, grid: Grid | None = None, progress: Progress = silent) -> Run:
    """Read the layers, unless given a grid, and the hazards. Nothing is sampled yet."""
    if not (study.hazard or study.wear):
        raise InputError("the study has no hazard", remedy="Add a [[hazard]] table.")
    if grid is None:
        grid = grid_of(study, progress)
    check_grid(grid, study)
    progress("reading the hazards", 0.6)
    hazards = build_hazards(study, grid)
    check_cases(grid, sum(len(hazard.cases) for hazard in hazards))
    return Run(study, grid, hazards, combinations_of(hazards), Results(study.name, grid))


def analyse(work: Run) -> Results:
    """Take a prepared run through every stage."""
    progress, later = work.progress, part(work.progress, 0.6, 1)
    tallies: dict[str, Tally] = {}
    for stage in _STAGES:
        tallies |= stage.tallies(work) if hasattr(stage, "tallies") else {}
    work.progress = part(progress, 0, 0.6)
    outage.apply(work, tallies)
    assets.apply(work)
    for number, stage in enumerate(_STAGES):
        work.progress = part(later, number / len(_STAGES), (number + 1) / len(_STAGES))
        stage.apply(work)
    return work.results


def path_of(study: StudySource) -> Path | None:
    """The study's file, if it has one."""
    return Path(study) if isinstance(study, str | PathLike) else None
