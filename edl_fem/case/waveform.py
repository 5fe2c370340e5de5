"""A voltage or current that follows a table."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, StrictStr, ValidationInfo, model_validator

from edl_fem.case import limits, units
from edl_fem.case.base import Model
from edl_fem.case.waveform_file import read_waveform
from edl_fem.case.waveform_header import SI_UNITS, Kind
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, shown
from edl_fem.parsing.quantity import ThermalValue, UnitError, to_si


def _series(items: Any, kind: Kind) -> tuple[float, ...]:
    is_plain_array = hasattr(items, "tolist") and not hasattr(items, "m_as")
    items = tuple(units.as_items(items.tolist() if is_plain_array else items))
    if len(items) > limits.MAX_WAVEFORM_ROWS:
        raise InputError(
            f"{len(items):,} points are above the limit of {limits.MAX_WAVEFORM_ROWS:,}. "
            "Keep only the corners of the waveform."
        )
    if all(type(item) is float and math.isfinite(item) for item in items):
        return items
    unit = SI_UNITS[kind]
    numbers = []
    for index, item in enumerate(items):
        try:
            number, _ = to_si(item, unit)
            if isinstance(number, ThermalValue):
                raise UnitError(f"{shown(item)} depends on the temperature")
        except UnitError as error:
            raise KeyProblem(f"{error}. Give a {kind} in {unit}.", index) from None
        numbers.append(number)
    return tuple(numbers)


def _times(items: Any) -> tuple[float, ...]:
    times = _series(items, "time")
    for index in range(1, len(times)):
        if times[index] < times[index - 1]:
            raise KeyProblem("is earlier than the time before it. Put the times in order.", index)
    if len(times) < 2 or times[-1] == times[0]:
        raise InputError("the waveform takes no time. Give at least two different times.")
    return tuple(time - times[0] for time in times)


def _values(items: Any, info: ValidationInfo) -> tuple[float, ...]:
    # Without a control, whose absence is reported by itself, the unit is unknown.
    return _series(items, info.data["control"]) if "control" in info.data else ()


class Waveform(Model):
    """A piecewise linear voltage or current, from a CSV `file` or from `times` and `values`.

    Time counts from the first point, and a repeated time is a jump. `control` and `column`
    choose among the columns of a file.
    """

    step: Literal["waveform"] = Field(default="waveform", kw_only=True)
    file: units.File | None = None
    control: Literal["voltage", "current"]
    times: Annotated[tuple[float, ...], PlainValidator(_times)] = Field(repr=False)
    values: Annotated[tuple[float, ...], PlainValidator(_values)] = Field(repr=False)
    column: StrictStr | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping) or not set(data) <= set(cls.model_fields):
            return data
        # A stored case has its points, and needs the file no longer.
        if "times" in data or "values" in data:
            if "file" in data and "folder" in (info.context or {}):
                raise KeyProblem("is given beside times and values. Keep one of the two.", "file")
            if "control" not in data:
                raise KeyProblem('is missing. Give "voltage" or "current".', "control")
            return data
        if data.get("file") is None:
            raise KeyProblem("is missing. Give a CSV file, or times and values.", "file")
        control = data.get("control")
        if control not in (None, "voltage", "current"):
            raise KeyProblem(
                f'{shown(control)} is not known. Give "voltage" or "current".', "control"
            )
        if not isinstance(data.get("column"), str | None):
            raise KeyProblem("is not a heading. Give the column's heading in quotes.", "column")
        try:
            path = units.absolute_path(data["file"], info)
            control, times, values = read_waveform(path, control, data.get("column"))
        except InputError as error:
            raise KeyProblem(str(error), "file") from None
        return {**data, "control": control, "times": times, "values": values}

    def _kept(self, changed: Collection[str]) -> dict[str, Any]:
        kept = dict(self)
        if "times" in changed or "values" in changed:
            return kept | {"file": None, "column": None}
        if "file" in changed or (self.file and {"control", "column"} & set(changed)):
            del kept["times"], kept["values"]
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
        return self
