"""What is written as TOML is read back unchanged by the standard library's parser."""

import tomllib

from hypothesis import example, given, settings
from hypothesis import strategies as st

from geogrid._util.toml import document, inline, key_value

AWKWARD = "\"\"\" ''' \\e \\ \x00\x1b\x7f\t\r\n # [a].b = {Çınar 病院 ⚡}"
VALUES = st.recursive(
    st.text() | st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text(), VALUES)
@example(AWKWARD, {AWKWARD: [AWKWARD, {"": {}}]})
@example("name\n", [])
def test_any_key_and_value_survive(key, value):
    line = key_value(["demand", key], value)
    assert "\n" not in line
    assert tomllib.loads(line) == {"demand": {key: value}}
    study = {"hazard": [{key: value}, {key: 1}], "layers": {key: value}, "name": key}
    assert tomllib.loads(document(study)) == study


def test_a_value_is_spaced_as_in_the_manual():
    assert (
        inline({"a": [("T1", "T2")], "b": {"c": 1.0}}) == '{ a = [["T1", "T2"]], b = { c = 1.0 } }'
    )


def test_a_document_has_its_tables_last_and_leaves_out_what_is_unset():
    study = {
        "topology": {"snap_m": None},
        "hazard": [{"demand": {"475": {"path": "a.tif", "band": None}}, "unit": "g"}],
        "format": 1,
    }
    assert document(study, heading="Made up.").splitlines() == [
        "# Made up.",
        "format = 1",
        "",
        "[[hazard]]",
        'demand = { 475 = { path = "a.tif" } }',
        'unit = "g"',
    ]
