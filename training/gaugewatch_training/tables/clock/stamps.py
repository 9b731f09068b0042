"""The ways in which times are written, and in which their columns are named."""

import re
from typing import Any

import pandas as pd

_MONTHS = (
    *("jan ene gen", "feb fév fev", "mar mär mrz mrt maa", "apr abr avr", "may mai mei mag maj"),
    *("jun juin giu", "jul juil lug", "aug ago aoû aou", "sep set", "oct okt ott out", "nov"),
    "dec dez dic déc",
)
MONTHS = {word: number for number, words in enumerate(_MONTHS, 1) for word in words.split()}

_MONTH = rf"(?:{'|'.join(MONTHS)})[a-zé]{{0,7}}"
_ZONE = r"z|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|utc|[a-z]{2,4}t"
CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])\.? ?m\.?\s*)?(?P<offset>{_ZONE})?"
)
_DATE = (
    rf"(?P<a>\d{{1,4}}|{_MONTH})[-/. ]+(?P<b>\d{{1,2}}|{_MONTH})[-/., ]+(?P<c>\d{{4}}|\d{{1,2}})"
)
STAMP = re.compile(rf"{_DATE}\.?(?:[t,_\s-]+{CLOCK})?")
_ANY_CLOCK = re.sub(r"\?P<\w+>", "?:", CLOCK)
# Other forms, and how each is rewritten as a STAMP.
_REWRITES: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +|\[[\w/]+\]$|^'|(?<=\d)(?:st|nd|rd|th)\b", ""),
        (r"[\u00a0\u202f]", " "),
        (
            r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _/]?([0-2]\d)([0-5]\d)([0-5]\d)?(z?)$",
            r"\1-\2-\3 \4:\5:\6\7",
        ),
        (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?=[t ]+\d\d?:)", r"\1-\2-\3"),
        (r":(?=z?$)", ""),
        (rf"^(\d{{4}}|\d\d?)({_MONTH})(\d{{2,4}})(?::|\b)", r"\1-\2-\3 "),
        (rf"^({_MONTH} +\d\d?) (\d\d:[\d:.]+(?: [a-z]{{2,4}}t| utc)?) (\d{{4}})$", r"\1 \3 \2"),
        (rf"^({_ANY_CLOCK})[, ]+(\S+)$", r"\2 \1"),
        (r"(?<=\d)[年月](?=\d)", "-"),
        (r"(上午|下午) ?(\d\d?)[时時:](\d\d)[分:](\d\d)秒?", r"\2:\3:\4 \1"),
        ("上午", "am"),
        ("下午", "pm"),
        (r"(?<=[ t])(\d\d?)[.h](\d\d)[.m](\d\d)s?(?=$| ?[ap]m$)", r"\1:\2:\3"),
        (r"(?<=\d )(\d\d?)[.h](\d\d)$", r"\1:\2"),
        (r"日|(?<! ) +$", ""),
        (
            r"^(\w{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}),? +([01]\d|2[0-4])([0-5]\d)([0-5]\d)?(z?)$",
            lambda m: f"{m[1]} {m[2]}:{m[3]}:{m[4] or '00'}{m[5]}",
        ),
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_DIGITS = re.compile(r"\d")
_NUMBER = re.compile(r"[+-]?\d{0,11}[.,]?\d*")
_WORDS = "date|time|datum|fecha|zeit|heure|hora|tijd|uhrzeit"
_TIME_NAME = re.compile(rf"(iso 8601|date[ _/.-]?time|time[ _]?stamp|{_WORDS})(\b|_).*")
_MENTIONS_TIME = re.compile(
    rf"(?<![a-z])(iso 8601|{_WORDS}|ts|dt|epoch|unix|utc|gmt|dato|tid)(?![a-z])|date_?time|stamp"
    r"|^yyyymmdd|(datum|tijd|zeit)$|^(zeit|tijd)|_at$|日期|时间|時間"
)


def is_time_name(name: str) -> bool:
    """Whether a column's name begins by saying that it holds dates or times."""
    return _TIME_NAME.fullmatch(name.lower()) is not None


def mentions_time(name: str) -> bool:
    """Whether a name could be that of a column of times. So could `Travel time`."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return _MENTIONS_TIME.search(apart) is not None


def rewritten(cell: str) -> str:
    """A time in lower case, in the form of STAMP if it is in one of the others."""
    text = cell.lower()
    if not STAMP.fullmatch(text):
        for pattern, replacement in _REWRITES:
            text = pattern.sub(replacement, text)
    return text


def is_stamp(cell: str) -> bool:
    """Whether a cell holds a date, with or without a time of day."""
    if _ISO.match(cell):
        return True
    if not 5 <= len(cell) <= 60 or not _DIGITS.search(cell):
        return False
    if _NUMBER.fullmatch(cell) and not (len(cell) in (12, 14) and cell.isdigit()):
        return False
    parts = STAMP.fullmatch(rewritten(cell))
    # A version such as 3.0.1 is no date.
    return (
        parts is not None
        and len(parts["a"]) != 3 * parts["a"].isdigit()
        and max(map(len, (parts["a"], parts["c"]))) > 1
    )


def is_clock(cell: str) -> bool:
    """Whether a cell holds a time of day alone."""
    return len(cell) < 40 and re.fullmatch(CLOCK, cell.lower()) is not None


def is_count(cell: str) -> bool:
    """Whether a cell could be a time as a number: since 1970, or a spreadsheet's day."""
    return (
        re.fullmatch(r"[2-7]\d{4}([.,]\d*)?|\d{8,19}([.,]\d*)?|\d\.\d+[eE]\+?(0?9|1\d)", cell)
        is not None
    )


def stamp_parts(stamps: "pd.Series[str]") -> pd.DataFrame:
    """The groups of STAMP, as text. A row that is no time has none."""
    parts = stamps.str.lower().str.extract(f"^{STAMP.pattern}$")
    if (odd := parts["a"].isna()).any():
        again = stamps[odd].map(rewritten).str.extract(f"^{STAMP.pattern}$")
        parts = pd.concat([parts[~odd], again]).loc[stamps.index]
    return parts
