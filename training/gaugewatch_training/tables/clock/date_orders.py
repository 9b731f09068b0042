"""Choose the order of day, month and year: the one that gives a regular record."""

from datetime import date, timedelta
from itertools import permutations
from typing import get_args

import numpy as np
import pandas as pd

from gaugewatch_edge.arrays import Floats

from ..options import DateOrder
from ..sheet import Sheet
from .stamps import MONTHS

_DAY = 86_400.0
_SETTLE = "pass --date-order {}, or set `date_order` in site.yaml"


def read_dates(
    sheet: Sheet,
    stamps: "pd.Series[str]",
    parts: pd.DataFrame,
    seconds: Floats,
    given: DateOrder | None,
) -> tuple[Floats, str]:
    """Days since 1970, NaN where a stamp is no date, and what was decided.

    `stamps` are distinct and in the file's order, and `seconds` are their times of day.
    """
    codes, distinct = pd.factorize(
        parts["a"].fillna("") + " " + parts["b"].fillna("") + " " + parts["c"].fillna("")
    )
    fields = [text.split(" ") for text in distinct]
    _refuse_half_converted(sheet, stamps, codes, fields)
    if all(len(a) == 4 and a.isdigit() for a, _, _ in fields):
        given = "year-first"
    found = {
        order: np.array([_day(three, order) for three in fields])[codes]
        for order in ([given] if given else get_args(DateOrder))
    }
    order = given or _choose(sheet, stamps, found, seconds)
    rival = found.get("year-first")
    if order != "year-first" and rival is not None and _is_as_good(rival, found[order], seconds):
        return found[
            order
        ], f"{order}, though year-first would fit too; if so, {_SETTLE.format('year-first')}"
    return found[order], order


def _choose(
    sheet: Sheet, stamps: "pd.Series[str]", found: dict[DateOrder, Floats], seconds: Floats
) -> DateOrder:
    """By the fewest impossible dates, then the most midnights passed, then not being to come."""
    midnights = {order: _midnights(days, seconds) for order, days in found.items()}
    if _usual_step(found["day-first"], seconds) is None:
        # A daily record of twelve days or fewer could as well be a monthly one.
        midnights["day-first"] = midnights["month-first"] = max(
            midnights["day-first"], midnights["month-first"]
        )
    ranks = {
        order: (-np.isnan(days).sum(), midnights[order], _is_past(days), order != "year-first")
        for order, days in found.items()
    }
    best = max(ranks, key=ranks.__getitem__)
    day_first, month_first = found["day-first"], found["month-first"]
    differ = (day_first != month_first) & ~(np.isnan(day_first) & np.isnan(month_first))
    if best != "year-first" and ranks["day-first"] == ranks["month-first"] and differ.any():
        line = stamps.index[int(differ.argmax())]
        raise sheet.error(
            line,
            f"cannot tell whether {stamps[line]!r} has the day or the month first; "
            + _SETTLE.format("day-first or --date-order month-first"),
        )
    return best


def _usual_step(days: Floats, seconds: Floats) -> float | None:
    """Between the readings of one day, if a day has several."""
    days = np.nan_to_num(days)
    steps = np.abs(np.diff(seconds))[np.diff(days) == 0]
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else None


def _midnights(days: Floats, seconds: Floats) -> int:
    """How often the record passes from one day to the next at its usual pace."""
    passes = np.abs(np.diff(days)) == 1
    if (step := _usual_step(days, seconds)) is not None:
        passes &= np.abs(np.diff(days * _DAY + seconds)) <= 4 * step
    return int(passes.sum())


def _is_past(days: Floats) -> bool:
    """With a year's grace, for a logger's wrong clock."""
    return not (days > (date.today() + timedelta(366) - date(1970, 1, 1)).days).any()


def _is_as_good(rival: Floats, chosen: Floats, seconds: Floats) -> bool:
    fits = not np.isnan(rival).any() and _is_past(rival) and (rival != chosen).any()
    return bool(fits and _midnights(rival, seconds) >= _midnights(chosen, seconds))


def _day(fields: list[str], order: DateOrder) -> float:
    """A four-digit year and a month in words overrule the order."""
    a, b, c = fields
    if not a:
        return np.nan
    if a.isdigit() and (len(a) == 4 or order == "year-first"):
        return _count(a, b, c) if len(c) <= 2 else np.nan
    if order == "year-first":
        return np.nan
    month_leads = not a.isdigit() or (b.isdigit() and order == "month-first")
    return _count(c, a, b) if month_leads else _count(c, b, a)


def _count(year: str, month: str, day: str) -> float:
    try:
        full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
        number = int(month) if month.isdigit() else MONTHS.get(month[:4]) or MONTHS[month[:3]]
        return (date(full, number, int(day)) - date(1970, 1, 1)).days
    except (ValueError, KeyError):
        return np.nan


def _short(part: str) -> str:
    return part[-2:] if part.isdigit() else part


def _refuse_half_converted(
    sheet: Sheet, stamps: "pd.Series[str]", codes: np.ndarray, fields: list[list[str]]
) -> None:
    """A spreadsheet converts the dates that fit its own order, and leaves the others as text.

    The form then changes at a jump in time, which another order of the converted date would close.
    """
    forms = np.array([len(a) == 4 or 2 * (len(c) == 4) for a, _, c in fields])[codes]
    for row in np.flatnonzero(np.diff(forms)):
        changed, text = (row, row + 1) if forms[row] == 1 or not forms[row + 1] else (row + 1, row)
        one, other = fields[codes[changed]], fields[codes[text]]
        if not (one[0] and other[0]):
            continue
        orders = get_args(DateOrder)
        neighbours = np.array([_day(other, order) for order in orders])
        as_it_is = np.array([_day(one, order) for order in orders])
        turned = np.array(
            [_count(y, _short(m), _short(d)) for y, m, d in permutations(one) if y.isdigit()]
        )
        closes = (np.abs(turned[:, None] - neighbours) <= 1).any()
        if closes and not (np.abs(as_it_is - neighbours) <= 1).any():
            first = int(np.argmax(forms == forms[changed]))
            raise sheet.error(
                stamps.index[first],
                f"{stamps.iloc[first]!r} is written unlike {stamps.iloc[text]!r}, and the record "
                "jumps between the two: a spreadsheet has converted some of the dates, in the "
                "wrong order. Export the file again from the logger's software, or import that "
                "column as text",
            )
