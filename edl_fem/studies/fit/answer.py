"""One run of a fit, as it is sent to a worker and comes back."""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field
from signal import SIGINT

import numpy as np

from edl_fem.case import Case
from edl_fem.errors import InputError, Interrupted, SolveError
from edl_fem.jobs.signals import StopRequest, start_petsc, stop_request
from edl_fem.results.record import Record, Table

_MEASURABLE = ("voltage_V", "current_A", "current_A_m2", "Z_real_ohm_m2", "Z_imag_ohm_m2")


@dataclass(frozen=True)
class Question:
    """`offsets` are seconds into the last step; a spectrum has none. `trace` is one to follow."""

    case: Case
    offsets: np.ndarray | None
    trace: bytes | None = None


@dataclass(frozen=True)
class Answer:
    """Either a `table`, or a `failure` (`refused` if the case is at fault), or a stop `signal`."""

    table: Table = field(default_factory=dict)
    trace: bytes | None = None
    notices: list[str] = field(default_factory=list)
    failure: str = ""
    refused: bool = False
    signal: int = 0


def answer(question: Question) -> Answer:
    """Never raises, since a trial point may lie anywhere."""
    with stop_request() as stop:
        try:
            return Answer(signal=stop.received) if stop.received else _solved(question, stop)
        except Interrupted:
            return Answer(signal=stop.received or SIGINT)
        except InputError as error:
            return Answer(failure=str(error), refused=True)
        except SolveError as error:
            return Answer(failure=str(error), signal=stop.received)
        except Exception as error:
            return Answer(failure=f"{type(error).__name__}: {error}")


def _solved(question: Question, stop: StopRequest) -> Answer:
    start_petsc()
    from edl_fem.simulation.response import respond

    offsets = np.zeros(0) if question.offsets is None else question.offsets
    # Traces travel as bytes: unpickling one starts PETSc, which would then take over Ctrl-C.
    like = pickle.loads(question.trace) if question.trace else None
    record, trace = respond(question.case, offsets, like, lambda: stop.received)
    table = record.impedance if question.offsets is None else _measurable(record)
    if not all(np.isfinite(table[name]).all() for name in table if name in _MEASURABLE):
        return Answer(failure=" ".join(["The run ended before the data do.", *record.notices]))
    return Answer(table, pickle.dumps(trace), record.notices)


def _measurable(record: Record) -> Table:
    series = record.timeseries
    table = {name: series[name] for name in _MEASURABLE if name in series}
    if mass := record.geometry.get("electrode_mass_kg"):
        table["current_A_kg"] = series["current_A"] / mass
    rise = (series["dT_working_K"] + series["dT_counter_K"]) / 2
    return table | {"temperature_K": record.case.thermal.temperature + rise}
