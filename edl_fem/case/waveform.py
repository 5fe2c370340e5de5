"""A voltage or current that follows a table."""

import functools
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictStr, ValidationInfo, model_validator

from edl_fem.case import limits
from edl_fem.case import waveform_keys as keys
from edl_fem.case.timed import TimedStep
from edl_fem.case.totals import per_area
from edl_fem.case.units import File, Voltage, absolute_path
from edl_fem.errors import InputError
from edl_fem.measurements.corners import NOISE_MARGIN, exact_corners, simplify
from edl_fem.measurements.drive import read_drive
from edl_fem.measurements.noise import noise_of
from edl_fem.measurements.options import CHECKS, Options
from edl_fem.measurements.source import opened
from edl_fem.parsing.messages import KeyProblem, shown

_READING_KEYS = ("columns", "units", "negate", "decimal", "curve")
# Fewer corners than this take seconds, whatever made them.
_MANY_CORNERS = 200

type _Numbers = tuple[float, ...]
type _Noise = float | Literal["auto"] | None
_UNSET: Any = Field(default=None, kw_only=True)


class Waveform(TimedStep):
    """A piecewise linear voltage or current, from a `file` or from `times` and `values`.

    Time counts from the first point, and a repeated time is a jump. `control` and `column`
    choose among the columns of a file; `columns`, `units`, `negate`, `decimal` and `curve` are
    those of `read_measurement`. Currents that are plain numbers are in `unit`: "A", "A/kg" or,
    by default, "A/m2". With `noise`, the trace is followed only to within it. A current stops
    when the voltage falls to `low` or rises to `high`.
    """

    step: Literal["waveform"] = Field(default="waveform", kw_only=True)
    file: File | None = None
    control: Literal["voltage", "current"]
    unit: Annotated[float | None, PlainValidator(keys.unit)] = _UNSET
    times: Annotated[tuple[float, ...], PlainValidator(keys.times)] = Field(repr=False)
    values: Annotated[tuple[float, ...], PlainValidator(keys.values)] = Field(repr=False)
    column: StrictStr | None = None
    noise: Annotated[float | Literal["auto"] | None, PlainValidator(keys.noise)] = _UNSET
    low: Voltage | None = _UNSET
    high: Voltage | None = _UNSET
    columns: Annotated[dict[str, str | int] | None, keys.reading_key("columns")] = _UNSET
    units: Annotated[dict[str, str] | None, keys.reading_key("units")] = _UNSET
    negate: Annotated[tuple[str, ...] | None, keys.reading_key("negate")] = _UNSET
    decimal: Annotated[str | None, keys.reading_key("decimal")] = _UNSET
    curve: Annotated[int | None, keys.reading_key("curve")] = _UNSET

    def corners(
        self, cell: Any, area: float | None, mass: float | None = None
    ) -> list[tuple[float, float]]:
        """The points that the solver follows: seconds, and volts or amperes per m² of `area`."""
        size = 1.0 if self.unit is None else per_area(self.unit, cell, area, mass)
        return [(t, value * size) for t, value in _corners(self.times, self.values, self.noise)]

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping) or not set(data) <= set(cls.model_fields):
            return data
        # A stored case has its points, and needs the file no longer.
        if "times" in data or "values" in data:
            return _with_points(data, info)
        if data.get("file") is None:
            raise KeyProblem("is missing. Give a CSV file, or times and values.", "file")
        control = data.get("control")
        if control not in (None, "voltage", "current"):
            raise KeyProblem(
                f'{shown(control)} is not known. Give "voltage" or "current".', "control"
            )
        if not isinstance(data.get("column"), str | None):
            raise KeyProblem("is not a heading. Give the column's heading in quotes.", "column")
        if data.get("unit") is not None:
            raise KeyProblem('is for values. For a file, give units = {current = "mA"}.', "unit")
        options = _reading_options(data)
        try:
            path = absolute_path(data["file"], info)
            with opened(path, options, limits.MAX_WAVEFORM_BYTES, limits.MAX_WAVEFORM_ROWS) as file:
                column, times, values = read_drive(file, control, data.get("column"))
        except InputError as error:
            raise KeyProblem(str(error), "file") from None
        unit = column.unit if column.kind == "current" else None
        return {**data, "control": column.kind, "unit": unit, "times": times, "values": values}

    def _kept(self, changed: Collection[str]) -> dict[str, Any]:
        kept = dict(self)
        if "control" in changed:
            kept["unit"] = None
        if "times" in changed or "values" in changed:
            return kept | dict.fromkeys(("file", "column", *_READING_KEYS))
        if "file" in changed or (self.file and {"control", "column", *_READING_KEYS} & {*changed}):
            del kept["times"], kept["values"], kept["unit"]
            if "control" in changed:
                del kept["column"]
            if "column" in changed:
                del kept["control"]
        return kept

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.values) != len(self.times):
            raise KeyProblem(
                f"there are {len(self.values)} values for {len(self.times)} times. "
                "Give one value for each time.",
                "values",
            )
        peak = max(self.values, key=abs)
        if self.control == "voltage" and abs(peak) > limits.MAX_VOLTAGE:
            raise KeyProblem(
                f"{peak:g} V is past the limit of ±{limits.MAX_VOLTAGE:g} V. Check the unit.",
                "file" if self.file else "values",
            )
        if isinstance(self.noise, float) and self.noise > abs(peak) > 0:
            raise KeyProblem(
                f"is above the waveform's largest value, {peak:g} in SI units. Check the unit.",
                "noise",
            )
        for key in ("low", "high"):
            if self.control == "voltage" and getattr(self, key) is not None:
                raise KeyProblem("cuts off a current, and this is a voltage. Leave it out.", key)
        if self.low is not None and self.high is not None and self.high <= self.low:
            raise KeyProblem(
                f"{self.high:g} V is not above low, which is {self.low:g} V. "
                "Raise high or lower low.",
                "high",
            )
        return self


def noise_notices(step: Waveform) -> list[str]:
    """A warning if noise that the step is not told of will set the cost of the run."""
    if step.noise == "auto" or len(step.times) <= _MANY_CORNERS:
        return []
    scatter = noise_of(step.times, step.values)
    unit = "V" if step.control == "voltage" else getattr(step.unit, "unit", keys.PER_AREA)
    found = f"noise: the waveform's rows scatter by about {scatter:.2g} {unit}"
    fix = f'Give noise = "{scatter:.2g} {unit}" or noise = "auto".'
    if step.noise:
        is_too_low = scatter > NOISE_MARGIN * float(step.noise)
        return [f"{found}, more than is given, so the run will be slow. {fix}"] * is_too_low
    if (count := len(_corners(step.times, step.values, None))) <= _MANY_CORNERS:
        return []
    cost = f"{count:,} corners, and the solver starts afresh at each"
    if scatter:
        return [f"{found}, which makes {cost}. {fix}"]
    return [
        f"noise: the waveform has {cost}. If it is a smooth curve, or has rounded values, "
        'noise = "auto" follows it with far fewer.'
    ]


def _with_points(data: Mapping[str, Any], info: ValidationInfo) -> Mapping[str, Any]:
    if "file" in data and "folder" in (info.context or {}):
        raise KeyProblem("is given beside times and values. Keep one of the two.", "file")
    if "control" not in data:
        raise KeyProblem('is missing. Give "voltage" or "current".', "control")
    for key in _READING_KEYS:
        if data.get(key) is not None and data.get("file") is None:
            raise KeyProblem("is for reading a file. With times and values, leave it out.", key)
    if data["control"] != "current" or "values" not in data:
        return data
    values = keys.listed(data["values"])
    return {**data, "values": values, "unit": keys.written_unit(values) or data.get("unit")}


def _reading_options(data: Mapping[str, Any]) -> Options:
    checked = {}
    for key in _READING_KEYS:
        try:
            if data.get(key) is not None:
                checked[key] = CHECKS[key](data[key])
        except InputError as error:
            raise KeyProblem(str(error), key) from None
    return Options(**checked)


@functools.lru_cache(maxsize=4)
def _corners(times: _Numbers, values: _Numbers, noise: _Noise) -> list[tuple[float, float]]:
    at, heights = simplify(times, values, noise) if noise else exact_corners(times, values)
    return list(zip(at.tolist(), heights.tolist(), strict=True))
