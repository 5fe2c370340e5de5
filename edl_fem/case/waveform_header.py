"""Recognise the time, voltage and current columns of a table from their headings."""

import contextlib
import re
from dataclasses import dataclass
from typing import Literal

from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown, suggestion
from edl_fem.parsing.quantity import UnitError, unit_size

Kind = Literal["time", "voltage", "current"]

SI_UNITS: dict[Kind, str] = {"time": "s", "voltage": "V", "current": "A/m^2"}
_NAMES: dict[Kind, str] = {
    "time": r"t|.*\btime\b.*",
    "voltage": r"[uve]|ewe|ecell|.*\b(voltage|potential)\b.*",
    "current": r"[ij]|.*\bcurrent\b.*",
}
_EXAMPLE = 'such as "time (s), voltage (V)" or "time (ms), current (mA/cm2)"'
_LONGEST_HEADING = 120


@dataclass(frozen=True)
class Column:
    """`size` is the column's unit in SI, or None if the heading has no usable unit."""

    index: int
    heading: str
    kind: Kind | None
    size: float | None


def describe(index: int, heading: str) -> Column:
    if len(heading) > _LONGEST_HEADING or re.match(r"[-+.\d]", heading):
        return Column(index, heading, None, None)
    name, unit = _name_and_unit(heading)
    words = re.sub(r"[\W_]+", " ", name).strip().lower()
    named = next((kind for kind, names in _NAMES.items() if re.fullmatch(names, words)), None)
    # Headers get recased, and none means megaseconds or megavolts by TIME (MS) or E (MV).
    recased = re.sub(r"\b(\w?)([av])\b", lambda found: found[1] + found[2].upper(), unit.lower())
    readings = [(named, recased)] if named else []
    for kind, spelling in [*readings, *((kind, unit) for kind in SI_UNITS)]:
        with contextlib.suppress(UnitError):
            return Column(index, heading, kind, unit_size(spelling, SI_UNITS[kind]))
    return Column(index, heading, named, None)


def _name_and_unit(heading: str) -> tuple[str, str]:
    if found := re.fullmatch(r"(.*?)[(\[（](.*)[)\]）]", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"(.*)_(\w?A)_(?:per_)?(\w?m2)", heading):
        return found[1], f"{found[2]}/{found[3]}"
    if found := re.fullmatch(r"(.*?)[ _/,]+(\w?A[ /].*)", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"([^/]*)/(.*)", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"(.*)[ _]([^ _]+)", heading):
        # In flux_mol_m2_s the last word is only a part of the unit.
        compound = re.search(r"[ _](per|[cm]?m[23]|[VK])$", found[1])
        return (heading, "") if compound else (found[1], found[2])
    return heading, ""


def choose(columns: list[Column], control: str | None, wanted: str | None) -> tuple[Column, Column]:
    """The time column and the one to apply. Whatever is not certain is refused."""
    times = _best([column for column in columns if column.kind == "time"])
    if len(times) != 1:
        cause = f"several time columns, {_list(times)}" if times else "no time column"
        raise InputError(f"the header has {cause}. Keep one, with its unit, {_EXAMPLE}.")
    signal = _signal(columns, control) if wanted is None else _named(columns, control, wanted)
    for column in (times[0], signal):
        if column.size is None:
            area = " Divide a total current by the electrode area." * (column.kind == "current")
            raise InputError(
                f"column {shown(column.heading)} has no usable unit. "
                f"Put one in the header, {_EXAMPLE}.{area}"
            )
    return times[0], signal


def _signal(columns: list[Column], control: str | None) -> Column:
    kinds = (control,) if control else ("voltage", "current")
    signals = [column for column in columns if column.kind in kinds]
    if not signals:
        raise InputError(
            f"there is no {' or '.join(kinds)} column among {_list(columns)}. "
            f"Name it with its unit, {_EXAMPLE}."
        )
    if len({column.kind for column in signals}) > 1:
        raise InputError(
            "there are both voltage and current columns. "
            'Choose with control = "voltage" or control = "current".'
        )
    signals = _best(signals)
    if len(signals) > 1:
        raise InputError(
            f"there are several {signals[0].kind} columns, {_list(signals)}. "
            f'Choose with column = "{signals[0].heading}", for example.'
        )
    return signals[0]


def _named(columns: list[Column], control: str | None, wanted: str) -> Column:
    matches = [column for column in columns if column.heading == wanted.strip()]
    if not matches:
        headings = [column.heading for column in columns]
        raise InputError(f"there is no column {shown(wanted)}. {suggestion(wanted, headings)}")
    if len(matches) > 1:
        raise InputError(f"several columns are called {shown(wanted)}. Rename all but one.")
    kinds = (control,) if control else ("voltage", "current")
    if matches[0].kind not in kinds:
        raise InputError(
            f"column {shown(wanted)} is not a {' or '.join(kinds)}. "
            f"Choose one that has such a unit, {_EXAMPLE}."
        )
    return matches[0]


def _best(columns: list[Column]) -> list[Column]:
    """Prefer columns with a unit, and among them the one named as in our own time series."""
    with_unit = [column for column in columns if column.size is not None] or columns
    own = [column for column in with_unit if column.heading == "current_A_m2"]
    return own or with_unit


def _list(columns: list[Column]) -> str:
    return ", ".join(shown(column.heading) for column in columns[:12])
