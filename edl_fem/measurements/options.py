"""What the user says about a file that does not say it itself."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any, Self

from edl_fem.errors import InputError
from edl_fem.measurements.headings import VARIABLES, Column, with_unit
from edl_fem.parsing.messages import shown, suggestion
from edl_fem.parsing.quantity import UnitError, to_si

TIME_FORMATS = ("h:min:s", "h:min", "min:s", "day/month", "month/day")
_SIGNED = ("voltage", "current", "Z_imag", "Z_phase")


@dataclass(frozen=True)
class SetCurrent:
    """A current that was set but not logged: one value while the voltage rises, one as it falls."""

    rising: float
    falling: float
    variable: str = "current_A"


@dataclass(frozen=True)
class Options:
    columns: dict[str, str | int] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    current: SetCurrent | None = None
    negate: tuple[str, ...] = ()
    scan_rate: float | None = None
    decimal: str | None = None
    curve: int | None = None

    @classmethod
    def checked(cls, **given: Any) -> Self:
        values = {}
        for key, value in given.items():
            try:
                if value is not None:
                    values[key] = CHECKS[key](value)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        return cls(**values)


READING_KEYS = tuple(option.name for option in fields(Options))


def _quantity(name: object, choices: Iterable[str] = VARIABLES) -> str:
    for known in choices:
        if str(name).strip().lower() == known.lower():
            return known
    raise InputError(f"{shown(name)} is not known. {suggestion(name, choices)}")


def _by_quantity(value: object, example: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} is not a table. Give one such as {example}.")
    return {_quantity(name): item for name, item in value.items()}


def _is_position(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _columns(value: object) -> dict[str, str | int]:
    columns = _by_quantity(value, '{"time": 1, "voltage": "U"}')
    for column in columns.values():
        if not isinstance(column, str) and not _is_position(column):
            raise InputError(f"{shown(column)} is not a column. Give its heading, or count from 1.")
    return {kind: c.strip() if isinstance(c, str) else int(c) for kind, c in columns.items()}


def _units(value: object) -> dict[str, str]:
    units = _by_quantity(value, '{"time": "s", "voltage": "mV"}')
    for kind, unit in units.items():
        is_format = kind == "time" and unit in TIME_FORMATS
        if not is_format and not (
            isinstance(unit, str) and with_unit(Column(0, ""), kind, unit).size
        ):
            examples = [*VARIABLES[kind], *(TIME_FORMATS if kind == "time" else ())]
            raise InputError(
                f"{shown(unit)} is not a unit of {kind}. Give one such as {', '.join(examples)}."
            )
    return units


def _current(value: object) -> SetCurrent:
    both_ways = isinstance(value, str) and value.lstrip().startswith(("±", "+-", "+/-"))
    size = str(value).lstrip("±+-/ ") if both_ways else value
    for unit in ("A", "A/m^2", "A/kg"):
        try:
            number, _ = to_si(size, unit)
        except UnitError:
            continue
        return SetCurrent(number, -number if both_ways else number, VARIABLES["current"][unit])
    raise InputError(
        f'{shown(value)} is not a current. Give one such as "-3 A" for a discharge, '
        'or "±3 A" for cycling.'
    )


def _negate(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple | set) else [value]
    return tuple(sorted({_quantity(name, _SIGNED) for name in names}))


def _scan_rate(value: object) -> float:
    advice = 'Give a scan rate, such as "5 mV/s".'
    try:
        rate, _ = to_si(value, "V/s")
    except UnitError as error:
        raise InputError(f"{error}. {advice}") from None
    if rate <= 0:
        raise InputError(f"{shown(value)} must be greater than zero. {advice}")
    return rate


def _decimal(value: object) -> str:
    if not isinstance(value, str) or value not in (".", ","):
        raise InputError(f'{shown(value)} is not a decimal mark. Give "." or ",".')
    return value


def _curve(value: Any) -> int:
    if not _is_position(value):
        raise InputError(f"{shown(value)} is not the number of a curve. Count from 1.")
    return int(value)


CHECKS: dict[str, Callable[[Any], Any]] = {
    "columns": _columns,
    "units": _units,
    "current": _current,
    "negate": _negate,
    "scan_rate": _scan_rate,
    "decimal": _decimal,
    "curve": _curve,
}
