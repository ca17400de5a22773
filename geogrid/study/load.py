"""From a study file, or its contents, to a checked `Study`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from geogrid._util.schema import validate
from geogrid._util.toml import read_toml
from geogrid.study.spec import Study

StudySource = Study | Mapping[str, Any] | str | PathLike[str]


def load_study(source: StudySource) -> Study:
    """Read and check a study. In a mapping, paths are taken from the working folder."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return validate(Study, dict(source))
    return validate(Study, read_toml(Path(source)), file=Path(source))
