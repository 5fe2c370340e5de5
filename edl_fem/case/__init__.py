"""What the user asks for. The Python classes and the case file are one schema."""

from edl_fem.case.analyses import Capacitance, Impedance, Ragone
from edl_fem.case.case import Case
from edl_fem.case.cell import Cell, Geometry
from edl_fem.case.circuit import Circuit
from edl_fem.case.device import Device, DeviceMesh, Electrode, Separator
from edl_fem.case.electrolyte import Electrolyte, Ion
from edl_fem.case.experiment import Experiment, FitSettings
from edl_fem.case.geometry import Planar
from edl_fem.case.porous import CylindricalPores, Image, MeshFile, Pillars, SlitPores
from edl_fem.case.protocol import (
    CV,
    Current,
    Cycling,
    Equilibrate,
    Hold,
    Load,
    Power,
    Repeat,
    Rest,
    Step,
)
from edl_fem.case.settings import Output, Solver
from edl_fem.case.stern import Stern
from edl_fem.case.thermal import Package, Thermal, Wall
from edl_fem.case.waveform import Waveform

__all__ = [
    "CV",
    "Capacitance",
    "Case",
    "Cell",
    "Circuit",
    "Current",
    "Cycling",
    "CylindricalPores",
    "Device",
    "DeviceMesh",
    "Electrode",
    "Electrolyte",
    "Equilibrate",
    "Experiment",
    "FitSettings",
    "Geometry",
    "Hold",
    "Image",
    "Impedance",
    "Ion",
    "Load",
    "MeshFile",
    "Output",
    "Package",
    "Pillars",
    "Planar",
    "Power",
    "Ragone",
    "Repeat",
    "Rest",
    "Separator",
    "SlitPores",
    "Solver",
    "Step",
    "Stern",
    "Thermal",
    "Wall",
    "Waveform",
]
