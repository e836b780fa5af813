"""Numbers, angles and times as people and their tools spell them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from dateutil import parser

_MISSING = {
    "",
    "nil",
    "/0",
    "n/a",
    "na",
    "n.a.",
    "null",
    "none",
    "nan",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "?",
}
_MISSING |= {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#nv", "\\n"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_UNIT = re.compile(r"\s*(°|º|deg|m|erl|e|min|mhz|trx)$")
_NUMERIC_DATE = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")


def is_missing(text: str) -> bool:
    return len(text) < 8 and text.lower() in _MISSING


def parse_number(text: str) -> float:
    """For values below 1000, where a lone comma or point can only be the decimal mark."""
    bare = _UNIT.sub("", text.lower().lstrip("'")).replace("\u2212", "-").replace(",", ".")
    if not _NUMBER.fullmatch(bare):
        raise ValueError("not a number")
    return float(bare)


def parse_large_number(text: str, decimal_mark: str | None) -> float:
    """With digit groups. `decimal_mark` is what other values of the file have shown it to be."""
    bare = re.sub(r"(?<=\d)[ '\u202f\u2019](?=\d{3})", "", text)
    mark = shown_decimal_mark([bare]) or decimal_mark
    if mark is None and "," in bare:
        raise ValueError("the comma may mark decimals or thousands; write it without digit groups")
    return parse_number(bare.replace("." if mark == "," else ",", ""))


def shown_decimal_mark(texts: Iterable[str]) -> str | None:
    for text in texts:
        marks = re.findall(r"[.,]", text)
        if len(marks) > 1:
            return marks[-1] if marks[0] != marks[-1] else ",."[marks[0] == ","]
        if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
            return marks[0]
    return None


def parse_degrees(text: str) -> float:
    """Decimal degrees, or degrees, minutes and seconds; S and W are negative."""
    bare = text.upper().lstrip("'")
    side = re.fullmatch(r"([NSEW]?)\s*(.*?)\s*([NSEW]?)", bare, re.DOTALL)
    assert side
    numbers = list(filter(None, re.split(r"[°º'\"\u2032\u2033:\s]+", side[2])))
    if not 1 <= len(numbers) <= 3:
        raise ValueError("not an angle")
    degrees, *finer = map(parse_number, numbers)
    if not all(0 <= part < 60 for part in finer):
        raise ValueError("minutes and seconds must be below 60")
    is_negative = numbers[0][0] in "-\u2212" or side[1] + side[3] in ("S", "W")
    return (-1 if is_negative else 1) * (
        abs(degrees) + sum(p / 60 ** (i + 1) for i, p in enumerate(finer))
    )


def date_orders(text: str) -> set[str]:
    """The orders that a date such as 03/04/2026 allows; empty if the order does not matter."""
    found = _NUMERIC_DATE.search(text)
    if not found or re.match(r"\d{4}", text) or int(found[1]) == int(found[3]):
        return set()
    if found[2] == "." and int(found[3]) <= 12:
        return {"day-first"}
    fits = {"month-first": int(found[1]) <= 12, "day-first": int(found[3]) <= 12}
    return {order for order, possible in fits.items() if possible}


def parse_time(text: str, day_first: bool) -> datetime:
    """A date with or without a time. A time or an hour alone is put on 1 January 1900."""
    text = (
        re.sub(r"(\d:\d\d)\s*[-~\u2013]\s*\d{1,2}:\d\d$", r"\1", text)
        if text.count(":") == 2
        else text
    )
    text, midnights = re.subn(r"(?<![\d:])24:00(:00)?$", "00:00", text)
    try:
        if hour := re.fullmatch(r"[hH]?(\d{1,2})[hH]?", text):
            if int(hour[1]) > 24:
                raise ValueError
            return datetime(1900, 1, 1) + timedelta(hours=int(hour[1]))
        if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
            # A spreadsheet's count of days.
            return datetime(1899, 12, 30) + timedelta(minutes=round(parse_number(text) * 1440))
        if re.fullmatch(r"1\d{9}", text):
            return datetime(1970, 1, 1) + timedelta(seconds=int(text))
        text += "00" * bool(re.fullmatch(r"\d{10}", text))
        year_first = bool(re.match(r"\d{4}", text))
        moment = parser.parse(
            text,
            default=datetime(1900, 1, 1),
            dayfirst=day_first and not year_first,
            yearfirst=year_first,
            ignoretz=True,
        )
        return moment + timedelta(days=midnights)
    except (ValueError, OverflowError, ArithmeticError):
        raise ValueError("not a date or time; write it like 2026-03-31 17:00") from None
