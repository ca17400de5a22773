"""From a table of observed or computed damage to fitted fragility curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from geogrid._util.words import comma_list
from geogrid.errors import InputError
from geogrid.fragility.fitted import FittedCurve, FittedStates
from geogrid.fragility.fitting import HAZUS_STATES, drift_states, fit, fit_damage_ratios, fit_states
from geogrid.gis.columns import as_text, describe_row, find_column, numbers, tidy_name
from geogrid.gis.files import existing
from geogrid.gis.numerals import Decimal
from geogrid.gis.tables import load_table
from geogrid.gis.units import LOG_G, canonical, check_plausible, intensity_of
from geogrid.gis.where import select

# The column that holds the outcomes, and the one that may say how many each row stands for.
_OUTCOMES = {"failed": "trials", "damage": "count", "drift": "count", "ratio": None}
_YES_NO = {"yes": 1, "y": 1, "true": 1, "failed": 1, "no": 0, "n": 0, "false": 0, "survived": 0}
_COLLAPSE = ("inf", "collapse", "collapsed")


@dataclass(frozen=True)
class DamageObservations:
    """A table of outcomes. `columns` maps our names to those of the table that are in use."""

    path: Path
    frame: pd.DataFrame
    columns: Mapping[str, str]

    @classmethod
    def read(
        cls,
        path: Path,
        named: Mapping[str, str | None],
        *,
        layer: str | None = None,
        where: str | None = None,
        encoding: str | None = None,
        decimal: Decimal | None = None,
    ) -> "DamageObservations":
        """Read the columns that are `named`. One that is not is looked for under our own name."""
        path = existing(path)
        # Among damage states "none" is a value, and not a missing number.
        text = [tidy_name(named.get("damage") or "damage")]
        frame = load_table(path, sheet=layer, encoding=encoding, decimal=decimal, text=text)
        frame = select(frame, where, file=path)
        if frame.empty:
            raise InputError("the table has no rows", file=path, remedy="Check file and sheet.")
        given = [name for name in _OUTCOMES if named.get(name)]
        found = given or [name for name in _OUTCOMES if name in frame]
        if len(found) != 1:
            raise InputError(
                f"the outcomes could be {' or '.join(found)}" if found else "no outcomes are named",
                file=path,
                remedy="Name their column with one of --failed, --damage, --drift and --ratio. "
                f"The columns are: {comma_list(frame.columns)}.",
            )
        used, weight = ["intensity", *found], _OUTCOMES[found[0]]
        for name in ("trials", "count"):
            if name == weight and (named.get(name) or name in frame):
                used.append(name)
            elif named.get(name):
                raise InputError(
                    f"--{name} does not go with --{found[0]}",
                    remedy=f"Use --{weight}." if weight else "Leave it out.",
                )
            elif weight and name in frame and not (named.get(weight) or weight in frame):
                raise InputError(
                    f"the column `{name}` would be ignored",
                    file=path,
                    remedy=f"Add --{weight} {name} if it tells how many each row stands for, or "
                    "else rename it.",
                )
        columns = {name: find_column(frame, named.get(name) or name, file=path) for name in used}
        return cls(path, frame, columns)

    def fit(
        self,
        unit: str,
        *,
        states: Sequence[str] | None = None,
        thresholds: str | Sequence[float] | None = None,
        scatter: float | None = None,
    ) -> FittedCurve | FittedStates:
        """Fit by the method that suits the outcomes."""
        if canonical(unit) == LOG_G or intensity_of(unit).capacity_range is None:
            raise InputError(
                f"a capacity cannot be in {unit}", remedy="Use g, m/s, Pa or the like."
            )
        for option, value, outcomes in (
            ("states", states, {"damage", "drift"}),
            ("thresholds", thresholds, {"drift"}),
            ("scatter", scatter, {"ratio"}),
        ):
            if value is not None and not outcomes & set(self.columns):
                raise InputError(f"--{option} is for --{' or --'.join(sorted(outcomes))}")
        x = self._numbers("intensity")
        check_plausible(x[x >= 0], unit, file=self.path, what=self.columns["intensity"])
        try:
            return self._fit(x, states, thresholds, scatter)
        except InputError as error:
            # The fit counts the rows that it is given; the user needs those of the file.
            if error.file is None and (error.feature or "").startswith("row "):
                error.feature = describe_row(self.frame, int(str(error.feature)[4:]) - 1)
            for ours, theirs in self.columns.items():
                error.problem = error.problem.replace(f"`{ours}` is", f"`{theirs}` is")
            error.file = self.path
            raise

    def _fit(
        self,
        x: np.ndarray,
        states: Sequence[str] | None,
        thresholds: str | Sequence[float] | None,
        scatter: float | None,
    ) -> FittedCurve | FittedStates:
        if "failed" in self.columns:
            return fit(x, self._numbers("failed", _YES_NO), self._numbers("trials"))
        if "ratio" in self.columns:
            if scatter is None:
                raise InputError("damage ratios need --scatter", remedy="0.3 is usual.")
            return fit_damage_ratios(x, self._numbers("ratio"), scatter=scatter)
        states = states or HAZUS_STATES
        if "damage" in self.columns:
            damage = as_text(self.frame[self.columns["damage"]]).to_numpy(object, na_value="nan")
        elif thresholds is None:
            raise InputError("drifts need --thresholds", remedy="Give S2L, S2M, S2H or a list.")
        elif (limits := 4 if isinstance(thresholds, str) else len(thresholds)) != len(states):
            raise InputError(
                f"there are {limits} thresholds for {len(states)} states",
                remedy="Name a state for each with --states.",
            )
        else:
            drift = self._numbers("drift", dict.fromkeys(_COLLAPSE, np.inf))
            damage = drift_states(drift, thresholds)
        return fit_states(x, damage, self._numbers("count"), states=states)

    def _numbers(self, name: str, words: Mapping[str, float] | None = None) -> np.ndarray:
        """A column, in which some `words` may stand for numbers; ones if it is not in use."""
        if name not in self.columns:
            return np.ones(len(self.frame))
        column = self.columns[name]
        cells = self.frame[column]
        worded = cells.astype(str).str.strip().str.casefold().map(words or {}).astype(float)
        rest = self.frame[worded.isna()]
        values = worded.to_numpy(copy=True)
        if len(rest):
            values[worded.isna()] = numbers(rest, column, file=self.path)
        return values
