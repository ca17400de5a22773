"""The cases and the hazard that `[explain]` asks about."""

from geogrid.analysis.base import Run
from geogrid.cases import Case, Key
from geogrid.errors import InputError


def explained_keys(run: Run) -> dict[str, Key]:
    """By case, the key of the hazard to explain."""
    wanted = run.study.explain.hazard
    keys = {case: (case, hazard) for case, hazard in run.combinations if hazard == wanted}
    if run.combinations and not keys:
        known = dict.fromkeys(hazard for _, hazard in run.combinations)
        raise InputError(
            f"explain.hazard is '{wanted}', which acts in no case",
            remedy=f"Choose from: {', '.join(known)}.",
        )
    return keys


def check_case(case: str | None, keys: dict[str, Key], setting: str) -> None:
    """Refuse a case that the study does not have."""
    if case is not None and case not in keys:
        raise InputError(
            f"{setting} is '{case}', which is no case of the hazard to explain",
            remedy=f"Choose from: {', '.join(keys)}.",
        )


def phrase(run: Run, key: Key) -> str:
    """A case and a hazard for a sentence. `all` goes by the name of a hazard that acts alone."""
    combination = run.combinations[key]
    same = (k for k, other in run.combinations.items() if other == combination and k[0] == key[0])
    return Case.parse(key[0]).phrase(next(same)[1])
