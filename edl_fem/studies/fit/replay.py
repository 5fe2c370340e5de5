"""An experiment made ready to run: the step that repeats it, and the rows that count."""

from __future__ import annotations

from dataclasses import dataclass, field

from edl_fem.case import Case, Impedance, Output, Step, Waveform
from edl_fem.case.experiment import Experiment
from edl_fem.results.record import Table
from edl_fem.studies.fit.answer import Question
from edl_fem.studies.fit.responses import Response
from edl_fem.studies.fit.subject import Subject


@dataclass(frozen=True)
class Replay:
    """`data` has the rows that count: seconds from the file's first row, or rising frequencies.

    `needs` is the unit of its currents or impedances, and `start` is used if there is no `before`.
    """

    index: int
    name: str
    step: Waveform | Impedance
    data: Table
    responses: list[Response]
    needs: str
    start: tuple[Step, ...] = ()
    notices: list[str] = field(default_factory=list)

    @property
    def counted(self) -> list[Response]:
        return [response for response in self.responses if response.weight > 0]

    def protocol(self, experiment: Experiment) -> list[Step]:
        if isinstance(self.step, Waveform):
            return [*(self.start if experiment.before is None else experiment.before), self.step]
        # A spectrum is taken at equilibrium, so all that `before` can leave behind is a voltage.
        held = getattr(experiment.before[-1], "voltage", None) if experiment.before else None
        bias = next(v for v in (experiment.voltage, held, self.step.voltage) if v is not None)
        return [Impedance(self.step.frequencies, bias)]

    def question(self, subject: Subject, trace: bytes | None = None) -> Question:
        experiment = subject.experiment[self.index]
        if experiment.temperature is not None:
            subject = subject.changed(_ambient(subject, experiment.temperature))
        case = Case.of(subject.cell, self.protocol(experiment), subject.solver, Output(profiles=0))
        return Question(case, self.data.get("time_s"), trace)


def _ambient(subject: Subject, kelvin: float) -> dict[str, object]:
    """The whole cell starts there, and its surroundings keep their distance from it."""
    shift = kelvin - subject.thermal.temperature
    changes: dict[str, object] = {"thermal.temperature": kelvin}
    for name in ("working", "counter", "package"):
        if own := getattr(getattr(subject.thermal, name), "temperature", None):
            changes[f"thermal.{name}.temperature"] = own + shift
    return changes
