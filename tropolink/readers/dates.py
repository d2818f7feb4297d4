"""One date or time of day, in the spellings that people and spreadsheets use."""

import re
from datetime import date, datetime, time, tzinfo
from typing import NamedTuple

from tropolink.readers.options import fixed_zone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_CLOCK = re.compile(
    r"T?(?<!\d)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?", re.IGNORECASE
)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d")
_LONGEST = 64


class Written(NamedTuple):
    """A date and time as a cell gives them."""

    day_first: date | None
    month_first: date | None
    """The same as `day_first` unless the spelling leaves a choice. None if it cannot be so read."""
    clock_s: float
    zone: tzinfo | str | None
    """A string is a name, such as "CST", that does not fix the offset."""


def month_number(name: str) -> int:
    """1 for "Jan" or "January", and so on. Raises ValueError for other words."""
    return _MONTHS.index(name[:3].lower()) + 1


def full_year(year: int) -> int:
    """Two-digit years stand for 1950 to 2049."""
    return year if year >= 100 else year + (1900 if year >= 50 else 2000)


def seconds_of_day(clock: time | datetime) -> float:
    """Seconds since midnight."""
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def parse_written(cell: str) -> Written:
    """Read a date, a time of day, or both. Raises ValueError if the cell holds neither."""
    if len(cell) > _LONGEST:
        raise ValueError(cell)
    if _ISO.match(cell):
        try:
            moment = datetime.fromisoformat(cell)
            return Written(moment.date(), moment.date(), seconds_of_day(moment), moment.tzinfo)
        except ValueError:
            pass
    text = _WEEKDAY.sub("", " ".join(cell.split()))
    clock = _CLOCK.search(text)
    if not clock:
        return Written(*_dates(text), 0.0, None)
    before, after = text[: clock.start()].strip(" ,_"), text[clock.end() :].strip(" ,")
    zone = fixed_zone(after)
    if zone is None and not after.isalpha():
        before, after = f"{before} {after}".strip(), ""
    day_first, month_first = _dates(before) if before else (None, None)
    return Written(day_first, month_first, _clock_s(clock), zone or after or None)


def _clock_s(clock: re.Match[str]) -> float:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[5] and hour <= 12:
        hour = hour % 12 + (12 if clock[5].lower() == "p" else 0)
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(clock[0])
    return hour * 3600 + minute * 60 + second + float(f"0.{clock[4] or 0}")


def _dates(text: str) -> tuple[date | None, date | None]:
    """The date if its day comes first, and if its month does."""
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        raise ValueError(text)
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) == 2:
        month = month_number(next(part for part in parts if part not in numbers))
        day, year = map(int, numbers[::-1] if len(numbers[0]) == 4 else numbers)
        readings = [(year, month, day)] * 2
    else:
        first, second, third = map(int, parts)
        if len(parts[0]) == 4:
            readings = [(first, second, third)] * 2
        elif "." in text:  # 1.2.2024 is the first of February wherever dates take dots
            readings = [(third, second, first)] * 2
        else:
            readings = [(third, second, first), (third, first, second)]
    day_first, month_first = (_date_or_none(*reading) for reading in readings)
    if day_first is None and month_first is None:
        raise ValueError(text)
    return day_first, month_first


def _date_or_none(year: int, month: int, day: int) -> date | None:
    try:
        return date(full_year(year), month, day)
    except (ValueError, OverflowError):
        return None
