"""Warnings and assumptions, picked by their codes, so that tests do not depend on their wording.

Every function refuses a code that the package never gives. A test that a warning is absent would
otherwise pass for ever once its code was misspelt or renamed.
"""

import ast
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import pytest

import geogrid.diagnostics
from geogrid.diagnostics import Diagnostics
from geogrid.errors import GeogridWarning
from geogrid.grid.problems import WARNINGS

_SEVERITIES = {"warn": "warning", "assume": "assumption"}


@cache
def messages_in_source():
    """For each code and severity, the distinct expressions that make its text."""
    found = defaultdict(set)
    for path in Path(geogrid.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(ast.Name("warn" | "assume" as name), [ast.Constant(code), text]):
                    found[code, _SEVERITIES[name]].add(ast.unparse(text))
                case ast.Call(
                    ast.Name("Diagnostic"), [ast.Constant(code), ast.Constant(severity), text, *_]
                ):
                    found[code, severity].add(ast.unparse(text))
    for kind, meaning in WARNINGS.items():
        found[f"grid.{kind}", "warning"].add(meaning)
    return dict(found)


def _require_known(code, severity):
    if (code, severity) not in messages_in_source():
        raise LookupError(f"the package gives no {severity} with the code {code!r}")


def _text(diagnostics, code, severity):
    _require_known(code, severity)
    return "\n".join(d.text for d in diagnostics if (d.code, d.severity) == (code, severity))


def warning(diagnostics, code):
    """The text of the warnings with this code, which is empty if there is none."""
    return _text(diagnostics, code, "warning")


def assumption(diagnostics, code):
    """The text of the assumptions with this code, which is empty if there is none."""
    return _text(diagnostics, code, "assumption")


def warning_codes(diagnostics):
    """The codes of the warnings, in order."""
    return [each.code for each in diagnostics if each.severity == "warning"]


def only_warning(diagnostics, code):
    """The text of the one warning, which must have this code."""
    text = warning(diagnostics, code)
    assert warning_codes(diagnostics) == [code], diagnostics.warnings
    return text


@contextmanager
def warns(code, fact=""):
    """The block must raise a Python warning with this code, whose text holds the fact."""
    _require_known(code, "warning")
    with pytest.warns(GeogridWarning) as caught:
        yield
    raised = [(getattr(each.message, "code", None), str(each.message)) for each in caught]
    assert any(own == code and fact in text for own, text in raised), raised


@contextmanager
def overheard():
    """A copy of the diagnostics of a command, which collects and prints them itself."""
    heard, emit = Diagnostics(), geogrid.diagnostics.emit

    def copy(diagnostics):
        heard.extend(each for each in diagnostics if each not in heard)
        emit(diagnostics)

    with mock.patch.object(geogrid.diagnostics, "emit", copy):
        yield heard


def is_printed(text, output):
    """Whether there is such a text, and the output holds it, however its lines were wrapped."""
    return bool(text) and " ".join(text.split()) in " ".join(output.split())
