"""Picking one case and hazard out of the tables, and naming it."""

import pandas as pd

from geogrid.cases import ALL, Case, Key
from geogrid.output import Output


def rows_of(table: pd.DataFrame, key: Key) -> pd.DataFrame:
    """The rows of one case and hazard."""
    return table[(table["case"] == key[0]) & (table["hazard"] == key[1])]


def phrase(output: Output, key: Key) -> str:
    """A case and a hazard for a sentence. `all` goes by the name of a hazard that acts alone."""
    loads = output.tables["loads"]
    acting = set(loads.loc[loads["case"] == key[0], "hazard"]) - {ALL}
    return Case.parse(key[0]).phrase(acting.pop() if len(acting) == 1 else key[1])
