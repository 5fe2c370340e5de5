"""A measurement to compare a cell with, and the settings of a fit."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    StrictStr,
    ValidationInfo,
    model_validator,
)

from edl_fem.case import units as measures
from edl_fem.case.amounts import Amount
from edl_fem.case.base import Model, tagged
from edl_fem.case.protocol import STEPS, Step
from edl_fem.case.units import Measure, as_items, whole_number
from edl_fem.case.waveform_keys import FrozenTable, reading_key
from edl_fem.errors import InputError
from edl_fem.measurements import READING_KEYS, Measurement
from edl_fem.measurements.options import CHECKS
from edl_fem.parsing.messages import KeyProblem, shown
from edl_fem.parsing.quantity import UnitError, to_si

MAX_EXPERIMENTS, MAX_FREE_KEYS, MAX_ITERATIONS = 200, 50, 1000

_UNSET: Any = Field(default=None, kw_only=True)
_Weight = Annotated[float, Measure("a weight", "", "2", 0, 1e12)]


def _ends(value: Any) -> dict[str, Any]:
    """`low` and `high` of a range, from a pair or a table. An open end is left out."""
    ends = value
    if not isinstance(value, Mapping):
        pair = tuple(as_items(value))
        ends = dict(zip(("low", "high"), pair, strict=True)) if len(pair) == 2 else None
    if ends is None or not set(ends) <= {"low", "high"}:
        raise InputError(
            f"{shown(value)} is not a range. Give [low, high], or a table with low or high."
        )
    return {
        end: item
        for end, item in ends.items()
        if item is not None and not (isinstance(item, float) and math.isinf(item))
    }


def _range(measure: Measure) -> PlainValidator:
    def read(value: Any, info: ValidationInfo) -> FrozenTable | None:
        if value is None:
            return None
        ends = {end: float(measure.read(item, info.context)) for end, item in _ends(value).items()}
        if ends.get("low", -math.inf) >= ends.get("high", math.inf):
            raise InputError(f"{shown(value)} is empty. Put low below high.")
        return FrozenTable(ends)

    return PlainValidator(read)


_TIME = Measure("a time from the first row", "s", '"30 ms"', low=0)
_FREQUENCY = Measure("a frequency", "Hz", '"100 Hz"', low=0)


class Window(Model):
    """The rows that count. Each range is [low, high], or a table with either."""

    time: Annotated[dict[str, float] | None, _range(_TIME)] = None
    voltage: Annotated[dict[str, float] | None, _range(measures.VOLTAGE)] = None
    frequency: Annotated[dict[str, float] | None, _range(_FREQUENCY)] = None


def _source(value: Any, info: ValidationInfo) -> Path | Measurement:
    return value if isinstance(value, Measurement) else measures.absolute_path(value, info)


def _as_text(value: Any) -> Any:
    """A value whose unit is known only later, in a form that a case file can hold."""
    if isinstance(value, Amount):
        return value.text
    if hasattr(value, "m_as"):
        return f"{value.to_base_units():~D}"
    if isinstance(value, str):
        return value
    try:
        return to_si(value, "")[0]
    except UnitError as error:
        raise InputError(f"{error}. Give a number, or a number and its unit in quotes.") from None


def _kept_as_given(key: str) -> PlainValidator:
    def check(value: Any) -> Any:
        if value is None:
            return None
        CHECKS[key](value)
        return _as_text(value)

    return PlainValidator(check)


def _noise(value: Any) -> str | float:
    noise = _as_text(value)
    for unit in ("V", "A", "A/m^2", "A/kg"):
        with suppress(UnitError):
            if noise == "auto" or to_si(noise, unit)[0] >= 0:
                return noise
    raise InputError(f'{shown(value)} cannot be used. Give "auto", or a size such as "0.1 mV".')


_Before = Annotated[tuple[Annotated[Step, tagged("step", STEPS)], ...], BeforeValidator(as_items)]


class Experiment(Model):
    """A measured time series or spectrum, and how to repeat it on the model.

    The quantity named by `control` is replayed, to within `noise`, after the steps in `before`.
    Without those, the cell starts at rest at the first row's voltage. A spectrum is taken at
    `voltage`, by default the file's. `temperature` is the ambient, if it is not the cell's.
    `file` may be a `Measurement`; the keys from `columns` on are those of `read_measurement`.
    """

    file: Annotated[Path | Measurement, PlainValidator(_source)]
    control: Literal["voltage", "current"] | None = None
    before: _Before | None = None
    name: StrictStr | None = _UNSET
    window: Window = Field(default_factory=Window, kw_only=True)
    weight: _Weight = Field(default=1.0, kw_only=True)
    temperature_weight: _Weight = Field(default=1.0, kw_only=True)
    noise: Annotated[str | float, PlainValidator(_noise)] = Field(default="auto", kw_only=True)
    voltage: measures.Voltage | None = _UNSET
    temperature: measures.Temperature | None = _UNSET
    columns: Annotated[dict[str, str | int] | None, reading_key("columns")] = _UNSET
    units: Annotated[dict[str, str] | None, reading_key("units")] = _UNSET
    current: Annotated[str | float | None, _kept_as_given("current")] = _UNSET
    negate: Annotated[tuple[str, ...] | None, reading_key("negate")] = _UNSET
    scan_rate: Annotated[str | float | None, _kept_as_given("scan_rate")] = _UNSET
    decimal: Annotated[str | None, reading_key("decimal")] = _UNSET
    curve: Annotated[int | None, reading_key("curve")] = _UNSET

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in READING_KEYS:
            if isinstance(self.file, Measurement) and getattr(self, key) is not None:
                raise KeyProblem("is for reading a file. Give it to read_measurement.", key)
        return self


def _experiments(value: Any) -> tuple[Any, ...]:
    items = tuple(as_items(value))
    if len(items) > MAX_EXPERIMENTS:
        raise InputError(f"{len(items):,} are above the limit of {MAX_EXPERIMENTS}. Give fewer.")
    return tuple({"file": i} if isinstance(i, str | Path | Measurement) else i for i in items)


Experiments = Annotated[tuple[Experiment, ...], BeforeValidator(_experiments)]


def _flat_bounds(table: Mapping[Any, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables."""
    for name, value in table.items():
        if isinstance(value, Mapping) and not set(value) & {"low", "high"}:
            yield from _flat_bounds(value, f"{path}{name}.")
        else:
            yield f"{path}{name}", value


def _bounds(value: Any, info: ValidationInfo) -> FrozenTable:
    if not isinstance(value, Mapping):
        raise InputError(f'{shown(value)} is not a table. Write {{"stern.creep": [0, 0.2]}}.')
    # As text, a file's bare number is queried wherever its unit would be in doubt.
    kept = str if "folder" in (info.context or {}) else lambda item: item
    bounds = FrozenTable()
    for name, pair in _flat_bounds(value):
        try:
            bounds[name] = FrozenTable({end: kept(_as_text(v)) for end, v in _ends(pair).items()})
        except InputError as error:
            raise KeyProblem(str(error), name) from None
    return bounds


class FitSettings(Model):
    """The `[fit]` table. `bounds` gives a range for any of the keys in `free`.

    With `scale_start`, a start that is far from the data is first brought to their capacitance
    and resistance.
    """

    free: Annotated[
        tuple[StrictStr, ...], BeforeValidator(as_items), Field(max_length=MAX_FREE_KEYS)
    ] = ()
    bounds: Annotated[dict[str, dict[str, Any]], PlainValidator(_bounds)] = Field(
        default_factory=FrozenTable
    )
    max_iterations: Annotated[int, whole_number(1, MAX_ITERATIONS)] = Field(
        default=40, kw_only=True
    )
    scale_start: StrictBool = Field(default=True, kw_only=True)
