"""Dates and times as weather services and spreadsheets spell them."""

import re
import warnings
from pathlib import Path

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from geogrid.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")

_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_THREE_NUMBERS = r"^(\d{1,4})[-./ ] ?(\d{1,2})[-./ ] ?(\d{1,4})\.?(?:[ T_,]+(.*))?$"
_CLOCK = (
    r"^(\d{1,2})(?:[:.h]?(\d\d))?(?::(\d\d)(?:[.,]\d+)?)? ?([AP]M)?"
    r" ?(Z|UTC|GMT|[-+]\d\d:?(?:\d\d)?)?$"
)
_SHEET_EPOCH = pd.Timestamp("1899-12-30")
_EARLIEST, _LATEST = 1800, 2200


def parse_times(
    texts: pd.Series, order: str | None = None, *, file: Path | None = None
) -> pd.Series:
    """Texts as times without a zone; those that state one are moved to UTC.

    `order` is dmy, mdy, ymd or a `strptime` format. Without it, dates that can be read in two ways
    are refused.
    """
    distinct = pd.Series(texts.fillna("").unique(), dtype=object)
    readings = [
        found.where(found.dt.year.between(_EARLIEST, _LATEST))
        for found in _readings(distinct.str.strip().str.upper(), order)
    ]
    fewest = min(found.isna().sum() for found in readings)
    best = [found for found in readings if found.isna().sum() == fewest]
    if fewest:
        text = distinct[best[0].isna()].iloc[0]
        raise InputError(
            f"{text!r} is not a time like the others" if text else "the time is blank",
            file=file,
            feature=f"row {texts.index[texts.fillna('') == text][0] + 1}",
            remedy="Correct it, or give the spelling with --dates, as in dmy or '%d %b %Y %H:%M'.",
        )
    for other in best[1:]:
        if (other != best[0]).any():
            row = (other != best[0]).idxmax()
            raise InputError(
                f"{distinct[row]!r} may be {best[0][row]:%d %B %Y} or {other[row]:%d %B %Y}",
                file=file,
                remedy="Say which with --dates dmy, mdy or ymd.",
            )
    return texts.fillna("").map(pd.Series(best[0].to_numpy(), distinct))


def _readings(texts: pd.Series, order: str | None) -> list[pd.Series]:
    """Each way in which the texts might be meant, with NaT where it fails."""
    if order and order not in DATE_ORDERS:
        return [_by_format(texts, order)]
    first = next((text for text in texts if text), "")
    if first.isdigit() and len(first) in _COMPACT:
        seconds = pd.to_numeric(texts, errors="coerce").where(lambda x: x < 4e9)
        compact = _by_format(texts, _COMPACT[len(first)])
        if len(first) == 10 and compact.isna().mean() > 0.5:
            return [pd.to_datetime(seconds, unit="s")]
        return [compact]
    if re.fullmatch(r"\d{5}([.,]\d+(E0)?)?", first):
        days = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").where(lambda x: x < 1e5)
        return [(_SHEET_EPOCH + pd.to_timedelta(days, unit="D")).dt.round("s")]
    if match := re.match(_THREE_NUMBERS, first):
        parts = texts.str.extract(_THREE_NUMBERS)
        likely = ["ymd"] if len(match[1]) > 2 else ["dmy", "mdy", "ymd"][: 2 + (len(match[3]) < 3)]
        clock = _time_of_day(parts[3].fillna("0"))
        return [_date(parts, each) + clock for each in ([order] if order else likely)]
    if re.match(r"\d{8}[ T_:]", first):
        return [_by_format(texts.str[:8], _COMPACT[8]) + _time_of_day(texts.str[9:])]
    with warnings.catch_warnings(action="ignore"):
        spelling = guess_datetime_format(first.title(), dayfirst=order == "dmy")
    guessed = _by_format(texts, spelling or "%Y-%m-%d")
    if guessed.isna().any() and re.search("[A-Z]{3}", first):
        # A month's name leaves no doubt, so each may be read in its own way.
        return [_by_format(texts.where(texts.str.contains("[A-Z]{3}")), "mixed")]
    return [guessed]


def _by_format(texts: pd.Series, spelling: str) -> pd.Series:
    try:
        found = pd.to_datetime(texts, format=spelling, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"--dates {spelling!r} is not a format ({error})") from None
    return found.dt.tz_localize(None)


def _date(parts: pd.DataFrame, order: str) -> pd.Series:
    year, month, day = (parts[order.index(letter)].astype(float) for letter in "ymd")
    # Two-digit years run from 1950 to 2049.
    year = year.where(year >= 100, year + 1900 + 100 * (year < 50))
    return pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")


def _time_of_day(texts: pd.Series) -> pd.Series:
    """The time since midnight, less any offset from UTC. Hour 24 is the next midnight."""
    clock = texts.str.extract(_CLOCK)
    hour, minute, second = (
        clock[0].astype(float),
        *(clock[k].astype(float).fillna(0) for k in (1, 2)),
    )
    hour = hour.where(clock[3].isna(), hour % 12 + 12 * (clock[3] == "PM"))
    zone = clock[4].fillna("").astype(str).str.extract(r"([-+])(\d\d):?(\d\d)?")
    offset = zone[1].astype(float).fillna(0) * 60 + zone[2].astype(float).fillna(0)
    minutes = hour * 60 + minute - offset.where(zone[0] != "-", -offset)
    return pd.to_timedelta((minutes * 60 + second).where((hour <= 24) & (minute < 60)), unit="s")
