"""Choose the column for each quantity. Whatever is not certain is asked."""

import re
from dataclasses import replace

from edl_fem.errors import InputError
from edl_fem.measurements.headings import VARIABLES, Column, unit_in, with_unit, words
from edl_fem.measurements.options import TIME_FORMATS, Options
from edl_fem.parsing.messages import shown, suggestion

EXAMPLE = 'such as "time (s), voltage (V)" or "time (ms), current (mA/cm2)"'
_WHOLE_TEST = re.compile(r"\b(total|test|elapsed|cumulative) ?time\b")
# What instruments log beside the measurement: set points, further probes and other clocks.
_SECONDARY = re.compile(
    r"\b(aux|control|applied|set|setpoint|range|limit|ece|ce\d?|corrected|date|step)\b|steptime"
)
_OWN_NAMES = {name for names in VARIABLES.values() for name in names.values()}


def as_told(columns: list[Column], options: Options) -> list[Column]:
    """The columns with the user's choices made: a chosen column is the only one of its kind."""
    chosen = {kind: find(columns, wanted) for kind, wanted in options.columns.items()}
    kinds = {column.index: kind for kind, column in chosen.items()}
    if len(kinds) < len(chosen):
        raise InputError("columns names one column for two quantities. Give each its own.")
    told = []
    for column in columns:
        kind = kinds.get(column.index, None if column.kind in chosen else column.kind)
        if kind is None:
            column = Column(column.index, column.heading)
        elif kind != column.kind:
            column = with_unit(replace(column, named=True), kind, unit_in(column.heading))
        told.append(column)
    return told


def find(columns: list[Column], wanted: str | int) -> Column:
    if isinstance(wanted, int):
        if wanted > len(columns):
            raise InputError(f"there is no column {wanted}. Count from 1 to {len(columns)}.")
        return columns[wanted - 1]
    matches = [column for column in columns if column.heading == wanted.strip()]
    if not matches:
        headings = [column.heading for column in columns if column.heading]
        raise InputError(f"there is no column {shown(wanted)}. {suggestion(wanted, headings)}")
    if len(matches) > 1:
        raise InputError(
            f"several columns are called {shown(wanted)}. Rename all but one, or give its number."
        )
    return matches[0]


def best(columns: list[Column], kind: str) -> list[Column]:
    """The likeliest columns of a kind: none, one, or several that are as likely as each other."""
    ranks = {column: _rank(column) for column in columns if column.kind == kind}
    lowest = min(ranks.values(), default=None)
    return [column for column, rank in ranks.items() if rank == lowest]


def choose(columns: list[Column], kind: str, options: Options) -> Column | None:
    """The one column of a kind, in the unit that the user gave if they gave one."""
    found = best(columns, kind)
    if len(found) > 1:
        raise InputError(
            f"there are several {kind} columns, {listed(found)}. "
            f"Choose with columns = {{{kind} = {found[0].index + 1}}}, for example."
        )
    unit = options.units.get(kind)
    if found and unit and unit not in TIME_FORMATS:
        return with_unit(found[0], kind, unit)
    return found[0] if found else None


def require_unit(column: Column) -> None:
    if column.size is None:
        kind = str(column.kind)
        example = "A" if kind == "current" else next(iter(VARIABLES[kind]))
        # A spreadsheet keeps a date as a number of days.
        example = "day" if column.heading.lower().startswith("date") else example
        raise InputError(
            f"column {shown(column.heading)} has no usable unit. Put one in the header, "
            f'as in "{kind} ({example})", or give units = {{{kind} = "{example}"}}.'
        )


def missing(what: str, columns: list[Column]) -> InputError:
    kind = what.split()[0]
    return InputError(
        f"there is no {what} column among {listed(columns)}. Name it with its unit, or say which "
        f'it is, as in columns = {{{kind} = "{columns[min(1, len(columns) - 1)].heading}"}}.'
    )


def listed(columns: list[Column]) -> str:
    return ", ".join(shown(column.heading) for column in columns[:12] if column.heading)


def _rank(column: Column) -> tuple[bool, ...]:
    """Lower is likelier."""
    name = words(column.heading) if column.size else column.heading.lower()
    return (
        "step" in name and column.kind == "time",
        column.size is None,
        column.heading not in _OWN_NAMES,
        bool(_SECONDARY.search(name)) or column.heading.startswith("|"),
        not column.named,
        not _WHOLE_TEST.search(name),
        column.unit not in ("A", "ohm"),
    )
