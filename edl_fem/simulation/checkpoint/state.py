"""A run's state, less its nodes and rows, as plain data that JSON holds exactly.

Fields are found by inspection. One that a checkpoint lacks keeps its starting value, and one that
is no longer in use is passed over, so older checkpoints keep opening.
"""

from __future__ import annotations

from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from edl_fem.models.setup import Setup
    from edl_fem.simulation.protocol_run import ProtocolRun


def run_state(run: ProtocolRun) -> dict[str, Any]:
    """The same on every rank."""
    state = {
        name: {
            field.name: _plain(getattr(part, field.name))
            for field in fields(part)
            if getattr(part, field.name) is not run.stepper.history.nodal
        }
        for name, part in _parts(run).items()
    }
    return state | {"counts": dict(run.newton.counts)}


def restore_state(run: ProtocolRun, state: dict[str, Any]) -> None:
    for name, part in _parts(run).items():
        for key, value in _known(part, state.get(name, {})).items():
            setattr(part, key, value)
    run.newton.counts.clear()
    run.newton.counts.update(state["counts"])


def setup_figures(setup: Setup) -> dict[str, Any]:
    """What was chosen automatically and shapes the mesh, since a later release may choose anew."""
    return {"setup": _scalars(setup), "resolution": _scalars(setup.resolution)}


def with_figures(setup: Setup, figures: dict[str, Any]) -> Setup:
    """A length that the checkpoint lacks takes its default, which leaves the mesh as it was."""
    resolution = type(setup.resolution)(**_known(setup.resolution, figures["resolution"]))
    return replace(setup, **_known(setup, figures["setup"]), resolution=resolution)


def _parts(run: ProtocolRun) -> dict[str, Any]:
    return {
        "cursor": run.cursor,
        "position": run.stepper.position,
        "history": run.stepper.history,
        "peaks": run.problem.errors.peaks,
        "steps": run.recorder.steps,
        "balances": run.problem.ledger.balances,
    } | ({"memory": run.system.memory} if run.system.memory else {})


def _known(part: Any, stored: dict[str, Any]) -> dict[str, Any]:
    names = [field.name for field in fields(part) if field.name in stored]
    return {name: _revived(stored[name]) for name in names}


def _scalars(part: Any) -> dict[str, Any]:
    values = {field.name: getattr(part, field.name) for field in fields(part)}
    return {
        name: _plain(value)
        for name, value in values.items()
        if isinstance(value, int | float | str | tuple | np.generic)
    }


def _plain(value: Any) -> Any:
    # NumPy's scalars keep their type, since `sum` rounds them otherwise than Python's floats.
    if isinstance(value, np.ndarray | np.generic):
        return {"$array": value.tolist(), "dtype": value.dtype.name}
    if isinstance(value, tuple):
        return {"$tuple": _plain(list(value))}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        raise TypeError(f"A checkpoint cannot hold a nested {type(value).__name__}.")
    return value


def _revived(value: Any) -> Any:
    if isinstance(value, list):
        return [_revived(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return np.array(value["$array"], dtype=value["dtype"])[()]
    if "$tuple" in value:
        return tuple(_revived(value["$tuple"]))
    return {key: _revived(item) for key, item in value.items()}
