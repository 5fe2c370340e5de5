"""The one voltage or current that a waveform takes from a file."""

import numpy as np

from edl_fem.errors import InputError
from edl_fem.measurements.choice import EXAMPLE, best, choose, find, listed, missing
from edl_fem.measurements.headings import Column, has_basic_unit
from edl_fem.measurements.series import sweep_times
from edl_fem.measurements.source import Source
from edl_fem.parsing.messages import shown


def read_drive(
    source: Source, control: str | None, heading: str | None
) -> tuple[Column, np.ndarray, np.ndarray]:
    """The column to apply, and its times and values in SI."""
    kinds = (control,) if control else ("voltage", "current")
    columns, options = source.columns, source.options
    time = choose(_basic_first(columns, "time"), "time", options)
    if heading is None:
        signal = _signal(source, kinds)
    elif (signal := find(columns, heading)).kind not in kinds:
        raise InputError(
            f"column {shown(heading)} is not a {' or '.join(kinds)}. "
            f"Choose one that has such a unit, {EXAMPLE}."
        )
    kind = str(signal.kind)
    signal = choose([signal], kind, options) or signal
    if time is None and not (source.table.scan_rate and kind == "voltage"):
        raise missing("time", columns)
    rows = source.take([time, signal] if time else [signal]).of_curve(options.curve)
    if time is None:
        rows.values["time"] = sweep_times(rows.values[kind], source.table.scan_rate or 0.0)
    rows.require_order()
    times = rows.values["time"]
    if times[0] == times[-1]:
        raise InputError("the waveform takes no time. Give at least two rows at different times.")
    return signal, times, rows.values[kind]


def _signal(source: Source, kinds: tuple[str, ...]) -> Column:
    signals = [column for column in source.columns if column.kind in kinds]
    if not signals:
        raise missing(" or ".join(kinds), source.columns)
    told = [column for column in signals if column.kind in source.options.columns]
    present = {str(c.kind) for c in told or [c for c in signals if c.basic] or signals}
    if len(present) > 1 and source.table.control:
        present = {source.table.control}
    if len(present) > 1:
        raise InputError(
            "there are both voltage and current columns. "
            'Choose with control = "voltage" or control = "current".'
        )
    kind = present.pop()
    signals = best(_basic_first(signals, kind), kind)
    if len(signals) > 1:
        raise InputError(
            f"there are several {kind} columns, {listed(signals)}. "
            f'Choose with column = "{signals[0].heading}", for example.'
        )
    return signals[0]


def _basic_first(columns: list[Column], kind: str) -> list[Column]:
    """Seconds come before a clock, a current per area before a total, and a plain voltage before
    one against a reference."""
    return [c for c in columns if c.kind == kind and has_basic_unit(c)] or columns
