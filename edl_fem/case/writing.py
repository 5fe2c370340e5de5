"""Write a case as a case file that reads back as the same case."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from edl_fem.case import limits
from edl_fem.case.amounts import Amount
from edl_fem.case.base import Model
from edl_fem.case.keys import measure_at
from edl_fem.case.units import Measure
from edl_fem.case.waveform import Waveform

_TAGS = ("kind", "step")


def case_text(case: Model, folder: Path) -> str:
    """Values are in SI, with their units. Files are named as seen from `folder`."""
    return "\n".join([f"format_version = {limits.FORMAT_VERSION}", *_table(case, "", folder), ""])


def _table(model: Model, path: str, folder: Path) -> Iterator[str]:
    inner: list[str] = []
    for name, value in _given(model):
        if isinstance(value, Model):
            inner += ["", f"[{path}{name}]", *_table(value, f"{path}{name}.", folder)]
        elif isinstance(value, tuple) and value and isinstance(value[0], Model):
            for item in value:
                inner += ["", f"[[{path}{name}]]", *_table(item, f"{path}{name}.", folder)]
        else:
            yield f"{name} = {_value(value, measure_at(model, name), folder)}"
    yield from inner


def _given(model: Model) -> Iterator[tuple[str, Any]]:
    """The keys that differ from their defaults. A waveform has its file or its points."""
    left_out = ("times", "values") if isinstance(model, Waveform) and model.file else ()
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        usual = field.get_default(call_default_factory=True, validated_data={})
        if name in _TAGS or not (value is None or value == usual or name in left_out):
            yield name, value


def _value(value: Any, measure: Measure | None, folder: Path) -> str:
    if isinstance(value, Amount):
        value = value.text
    elif isinstance(value, float) and measure and measure.si_unit:
        value = f"{float(value)!r} {measure.si_unit}"
    elif isinstance(value, Path):
        value = Path(os.path.relpath(os.path.realpath(value), os.path.realpath(folder))).as_posix()
    elif isinstance(value, tuple | list):
        return f"[{', '.join(_value(item, measure, folder) for item in value)}]"
    elif isinstance(value, Mapping):
        # An option that takes no value is written as an empty one.
        items = ((key, "" if item is None else item) for key, item in value.items())
        pairs = (f"{_value(key, None, folder)} = {_value(v, None, folder)}" for key, v in items)
        return f"{{ {', '.join(pairs)} }}"
    return json.dumps(value, ensure_ascii=False)
