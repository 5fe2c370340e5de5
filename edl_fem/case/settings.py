"""Optional settings: how a case is solved, and what is kept."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, FailFast, Field, PlainValidator, model_validator

from edl_fem.case import limits, units
from edl_fem.case.base import Model
from edl_fem.case.units import Measure, whole_number
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, shown

PetscOptions = dict[str, str | int | float | bool | None]

_TOLERANCE = Measure("a relative error", "", "1e-4", limits.MIN_TOLERANCE, limits.MAX_TOLERANCE)
_REFINEMENT = Measure("a factor on the number of cells", "", "2", 0.01, 1000)
_Times = Annotated[tuple[units.Time, ...], FailFast(), BeforeValidator(units.as_items)]


def _petsc_options(options: Any) -> PetscOptions:
    if not isinstance(options, Mapping):
        raise InputError(f'{shown(options)} is not a table. Write {{ ksp_type = "gmres" }}.')
    for name, value in options.items():
        if not (isinstance(name, str) and name.lstrip("-").isidentifier()):
            raise InputError(f"{shown(name)} is not an option name. Give one such as ksp_type.")
        if not isinstance(value, str | int | float | None) or value != value:
            raise KeyProblem(f"{shown(value)} cannot be used. Give a word or a number.", name)
    return {name.lstrip("-"): value for name, value in options.items()}


class Solver(Model):
    """`tolerance` is the relative error aimed at. The other keys are for experts."""

    tolerance: Annotated[float, _TOLERANCE] | None = None
    mesh_refinement: Annotated[float, _REFINEMENT] = 1.0
    degree: Annotated[int, whole_number(1, 6)] | None = None
    time_scheme: Literal["bdf", "backward_euler"] = "bdf"
    time_step: units.Duration | None = None
    max_order: Annotated[int, whole_number(1, 5)] = 5
    linear_solver: Literal["direct", "iterative"] = "direct"
    petsc_options: Annotated[PetscOptions, PlainValidator(_petsc_options)] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.time_scheme == "backward_euler" and self.time_step is None:
            raise KeyProblem(
                'is missing. Backward Euler takes fixed steps: give one, such as "0.1 us".',
                "time_step",
            )
        return self

    def __hash__(self) -> int:
        options = frozenset(self.petsc_options.items())
        return hash(tuple((dict(self) | {"petsc_options": options}).values()))


class Output(Model):
    """Which rows and profiles a run keeps. Times count from the start of the protocol."""

    times: _Times = ()
    interval: units.Duration | None = None
    profile_times: _Times = ()
    profiles: Annotated[int, whole_number(0, limits.MAX_PROFILES)] = 4
    checkpoint_interval: units.Time = 10.0
