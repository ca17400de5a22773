import pandas as pd
import pytest
from diagnosed import only_warning, warning
from hypothesis import given, settings
from hypothesis import strategies as st

from geogrid.errors import InputError
from geogrid.gis.where import select

SITES = pd.DataFrame(
    {
        "id": ["007", "7", "8", "9"],
        "site type": ["TEE", "ACSTN", "it's", "HVDC"],
        "beds": [10, 60, None, 500],
        "voltage": ["66000", "220000", "110000", "9000"],
        "from": ["A", "B", "C", "D"],
        "病床": [1, 2, 3, 4],
    }
)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("BEDS > 50", ["7", "9"]),
        ("\"Site Type\" <> 'TEE' AND beds IS NOT NULL", ["7", "9"]),
        ("\"site type\" = 'it''s'", ["8"]),
        ("\"site type\" ILIKE '%c%' or lower(\"site type\") = 'beds'", ["7", "9"]),
        ("voltage >= 100000", ["7", "8"]),
        ("id = '007'", ["007"]),
        ("id IN ('7', '9')", ["7", "9"]),
        ("beds / 100 > 0.5", ["7", "9"]),
        ("from = 'B' -- a remark", ["7"]),
        ("病床 BETWEEN 2 AND 3", ["7", "8"]),
    ],
)
def test_conditions(where, expected):
    assert select(SITES, where, file="f")["id"].tolist() == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("bed > 50", "no such column: bed.*The columns are"),
        ("\"typ\" <> 'TEE'", "no column 'typ'"),
        ("beds >", "not a valid condition"),
        ("beds > 9000", "selects none of the 4 rows.*beds holds 10"),
        ("1); DROP TABLE layer; --", "not a valid condition"),
        ("(WITH r(i) AS (SELECT 1 UNION ALL SELECT i FROM r) SELECT max(i) FROM r)", "not a valid"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(InputError, match=message):
        select(SITES, where, file="f")


def test_the_surprises_of_sql_are_pointed_out(diagnostics):
    select(SITES, "beds <> 10", file="f")
    assert " 1 of " in only_warning(diagnostics, "where.blank_rows")
    select(pd.DataFrame({"kv": ["66;33", "220"]}), "kv > 100", file="f")
    assert "'66;33'" in warning(diagnostics, "where.text_compared")


@settings(max_examples=40)
@given(st.lists(st.integers(-99, 99), min_size=1), st.integers(-99, 99), st.booleans())
def test_agrees_with_python(values, limit, as_text):
    values = [*values, 100]
    frame = pd.DataFrame({"v": [str(v) for v in values] if as_text else values})
    chosen = select(frame, f"v > {limit} AND NOT v = 0", file="f")
    assert chosen.index.tolist() == [i for i, v in enumerate(values) if v > limit and v != 0]
