"""Predict how a supercapacitor charges and heats.

The names in `__all__` are the whole public API; every module under this package is private.
They load on first use, so that reading a case or a result never starts MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from edl_fem.version import VERSION

if TYPE_CHECKING:
    from edl_fem.api import check, resume, run, simulate, sweep
    from edl_fem.case import (
        CV,
        Capacitance,
        Case,
        Cell,
        Circuit,
        Current,
        Cycling,
        CylindricalPores,
        Device,
        DeviceMesh,
        Electrode,
        Electrolyte,
        Equilibrate,
        Experiment,
        FitSettings,
        Hold,
        Image,
        Impedance,
        Ion,
        Load,
        MeshFile,
        Output,
        Package,
        Pillars,
        Planar,
        Power,
        Ragone,
        Repeat,
        Rest,
        Separator,
        SlitPores,
        Solver,
        Stern,
        Thermal,
        Wall,
        Waveform,
    )
    from edl_fem.errors import InputError, Interrupted, SolveError
    from edl_fem.measurements import Measurement, read_measurement
    from edl_fem.result import Result, load
    from edl_fem.results.style import plot_style
    from edl_fem.studies.analyse import Analysis, analyse
    from edl_fem.studies.estimate import Estimate
    from edl_fem.studies.fit.comparison import Comparison
    from edl_fem.studies.fit.entry import compare, fit
    from edl_fem.studies.fit.result import Fit
    from edl_fem.studies.sweep.result import Sweep

__version__ = VERSION

__all__ = [
    "CV",
    "Analysis",
    "Capacitance",
    "Case",
    "Cell",
    "Circuit",
    "Comparison",
    "Current",
    "Cycling",
    "CylindricalPores",
    "Device",
    "DeviceMesh",
    "Electrode",
    "Electrolyte",
    "Equilibrate",
    "Estimate",
    "Experiment",
    "Fit",
    "FitSettings",
    "Hold",
    "Image",
    "Impedance",
    "InputError",
    "Interrupted",
    "Ion",
    "Load",
    "Measurement",
    "MeshFile",
    "Output",
    "Package",
    "Pillars",
    "Planar",
    "Power",
    "Ragone",
    "Repeat",
    "Rest",
    "Result",
    "Separator",
    "SlitPores",
    "SolveError",
    "Solver",
    "Stern",
    "Sweep",
    "Thermal",
    "Wall",
    "Waveform",
    "analyse",
    "check",
    "compare",
    "fit",
    "load",
    "plot_style",
    "read_measurement",
    "resume",
    "run",
    "simulate",
    "sweep",
]

# Where each name is defined, if not in `case`.
_HOMES = {
    "api": ("check", "resume", "run", "simulate", "sweep"),
    "errors": ("InputError", "Interrupted", "SolveError"),
    "measurements": ("Measurement", "read_measurement"),
    "result": ("Result", "load"),
    "results.style": ("plot_style",),
    "studies.analyse": ("Analysis", "analyse"),
    "studies.estimate": ("Estimate",),
    "studies.fit.comparison": ("Comparison",),
    "studies.fit.entry": ("compare", "fit"),
    "studies.fit.result": ("Fit",),
    "studies.sweep.result": ("Sweep",),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            home = next((home for home, names in _HOMES.items() if name in names), "case")
            return getattr(import_module(f"edl_fem.{home}"), name)
        raise AttributeError(f"module 'edl_fem' has no attribute {name!r}")
