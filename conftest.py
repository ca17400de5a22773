"""Lets the doctest of a method continue from the example in its class's docstring."""

import doctest
import sys
from functools import cache

import pytest

_CONTINUED = {
    "geogrid.report.charts.model.Chart",
    "geogrid.report.plan.result.Plan",
    "geogrid.report.results.Results",
}


@cache
def _names_after_example(owner):
    module, _, name = owner.rpartition(".")
    names = dict(vars(sys.modules[module]))
    exec(doctest.script_from_examples(names[name].__doc__), names)
    return names


@pytest.fixture(autouse=True)
def _continue_class_example(request):
    test = getattr(request.node, "dtest", None)
    if test and (owner := test.name.rpartition(".")[0]) in _CONTINUED:
        test.globs.update(_names_after_example(owner))
