"""The errors that geogrid raises, and the category of its warnings."""

from collections.abc import Sequence
from os import PathLike
from typing import Any


class GeogridError(Exception):
    """A failure that the user can act on. The command line prints it without a traceback.

    Attributes
    ----------
    diagnostics : sequence of Diagnostic
        The warnings and assumptions that arose before the failure. They often explain it.

    Examples
    --------
    >>> import geogrid
    >>> try:
    ...     geogrid.run({"name": "No hazard yet"})
    ... except geogrid.GeogridError as error:
    ...     print(error)
    the study has no hazard. Add a [[hazard]] table.
    """

    diagnostics: Sequence[Any] = ()


class InputError(GeogridError, ValueError):
    """Input that cannot be used: where it is, what is wrong with it, and what to do.

    Parameters
    ----------
    problem : str
        What is wrong, with the value at fault.
    file : path, optional
        The file that holds it.
    feature : str, optional
        The row, asset or key within that file.
    remedy : str, optional
        What the user can do about it.

    Examples
    --------
    >>> from geogrid import InputError
    >>> print(InputError("its weight is -1", file="loads.csv", feature="H1", remedy="Correct it."))
    loads.csv: H1: its weight is -1. Correct it.
    """

    def __init__(
        self,
        problem: str,
        *,
        file: str | PathLike[str] | None = None,
        feature: str | None = None,
        remedy: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = file
        self.feature = feature
        self.remedy = remedy

    def __str__(self) -> str:
        text = ": ".join(str(part) for part in (self.file, self.feature, self.problem) if part)
        return f"{text.rstrip('.')}. {self.remedy}" if self.remedy else text


class GeogridWarning(UserWarning):
    """Something to check in the input, or to beware of in a result.

    Attributes
    ----------
    code : str
        That of its `Diagnostic`.

    Examples
    --------
    Stop at the first warning, as a script that runs unattended may want to:

    >>> import warnings, geogrid
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", geogrid.GeogridWarning)
    """

    code = ""
