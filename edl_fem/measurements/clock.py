"""Times that are written as h:min:s or as dates become seconds."""

import contextlib
import re
from datetime import date

import numpy as np

from edl_fem.measurements.cells import Cells
from edl_fem.measurements.headings import unit_in
from edl_fem.parsing.messages import shown

_DAY = 86400
_CLOCK = (
    r"(?P<first>\d{1,6}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d))?"
    r"(?:[.,:](?P<fraction>\d{1,12}))? ?(?:(?P<half>[AP])\.?M\.?)?"
)
_ELAPSED = re.compile(r"(?:(?P<days>\d{1,5})(?: ?d(?:ays?)?,? ?|[-. ]))?" + _CLOCK, re.I | re.A)
_DATED = re.compile(
    rf"(?P<date>\d{{1,4}}[-/. ]+\w{{1,9}}[-/. ]+\d{{1,4}})(?:(?:T|,? +){_CLOCK})?"
    r" ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.I | re.A,
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def is_clock(cells: Cells) -> bool:
    return any(":" in text for text in cells.texts[:2])


def seconds(cells: Cells, form: str | None) -> np.ndarray:
    """Elapsed times as they stand, and dates counted from the first row."""
    dated = _DATED.fullmatch(cells.texts[0]) and not _ELAPSED.fullmatch(cells.texts[0])
    parts = []
    for row, text in enumerate(cells.texts):
        if not (found := (_DATED if dated else _ELAPSED).fullmatch(text)):
            example = "2024-11-20 13:05:00" if dated else "13:05:00"
            raise cells.fault(row, f"{shown(text)} is not a time. Write it like {example}.")
        parts.append(found)
    unit = form or re.sub(
        r"(?i)h+", "h", re.sub(r"(?i)m+(in)?", "min", unit_in(cells.column.heading))
    )
    in_minutes = not dated and _starts_with_minutes(cells, parts, unit.replace("ss", "s"))
    whole = np.array([_whole_seconds(part, in_minutes) for part in parts])
    fraction = np.array([float(f"0.{part['fraction'] or 0}") for part in parts])
    if dated:
        return np.round(_from_first_date(cells, parts, whole, form) + (fraction - fraction[0]), 9)
    whole += _DAY * np.array([int(part["days"] or 0) for part in parts])
    if whole.max() < _DAY and not re.search("(?i)step|test|total|elapsed", cells.column.heading):
        # A time of day starts again at midnight. No row of a test comes hours after the last.
        whole[1:] += _DAY * np.cumsum(np.diff(whole) < -0.9 * _DAY)
    return whole + fraction


def _starts_with_minutes(cells: Cells, parts: list[re.Match[str]], unit: str) -> bool:
    short = [row for row, part in enumerate(parts) if not part["third"] and not part["half"]]
    if not short or unit == "h:min":
        return False
    if unit.startswith("min:s") or any(parts[row]["fraction"] for row in short):
        return True
    raise cells.fault(
        short[0],
        f"{cells.texts[short[0]]} could be hours and minutes, or minutes and seconds. "
        'Give units = {time = "h:min"} or units = {time = "min:s"}.',
    )


def _whole_seconds(part: re.Match[str], in_minutes: bool) -> int:
    first, second = int(part["first"] or 0), int(part["second"] or 0)
    if in_minutes and not part["third"]:
        return 60 * first + second
    if part["half"]:
        first = first % 12 + 12 * (part["half"].upper() == "P")
    return 3600 * first + 60 * second + int(part["third"] or 0)


def _from_first_date(
    cells: Cells, parts: list[re.Match[str]], clock: np.ndarray, form: str | None
) -> np.ndarray:
    """The order of day and month is asked for only where it changes the answer."""
    clock = clock - [
        3600 * int(part["zone"] or 0)
        + 60 * int((part["zone"] or "+")[0] + (part["zone_minutes"] or "0"))
        for part in parts
    ]
    readings = []
    for order in [form] if form in ("day/month", "month/day") else ["day/month", "month/day"]:
        with contextlib.suppress(ValueError):
            days = {text: _day_number(text, order) for text in {part["date"] for part in parts}}
            times = clock + _DAY * np.array([days[part["date"]] for part in parts])
            readings.append(times - times[0])
    if not readings:
        raise cells.fault(0, "the dates are not all in the calendar. Write them like 2024-11-20.")
    readings = [times for times in readings if (np.diff(times) >= 0).all()] or readings[:1]
    for row in np.flatnonzero(readings[0] != readings[-1])[:1]:
        raise cells.fault(
            row,
            f"{parts[row]['date']} could have the day first or the month. "
            'Give units = {time = "day/month"} or units = {time = "month/day"}.',
        )
    return readings[0]


def _day_number(text: str, order: str | None) -> int:
    first, second, third = re.split(r"[-/. ]+", text)
    month = int(second) if second.isdecimal() else _MONTHS.split().index(second[:3].lower()) + 1
    if len(first) == 4:
        return date(int(first), month, int(third)).toordinal()
    day, year = int(first), int(third) + 2000 * (len(third) <= 2)
    # Nobody who writes dates with points puts the month first.
    if order == "month/day" and second.isdecimal() and "." not in text:
        day, month = month, day
    return date(year, month, day).toordinal()
