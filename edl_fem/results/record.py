"""What a run hands over: plain arrays in SI units, each named with its unit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from edl_fem.case import Case
    from edl_fem.results.field_series import FieldSeries

type Table = dict[str, np.ndarray]
type Status = Literal["complete", "interrupted", "failed"]


@dataclass
class Record:
    """Per m² means the working electrode's wetted area, or a device's footprint.

    A table may be empty.

    timeseries
        Times rise strictly. The first row is the cell at rest; a row on a boundary belongs to
        the segment that ends there. `time_s`, `voltage_V`, `current_A_m2`, `charge_C_m2`,
        `dT_working_K`, `dT_counter_K`, `dT_mean_K`; the integers `step` (index in `steps`),
        `segment` (one sweep, one constant current, one waveform) and `cycle` (from 1 through
        the run, 0 outside cycles); `field_energy_J_m2`, `entropy_production_W_m2_K`; the running
        totals `work_J_m2`, `heat_released_J_m2`, `heat_irreversible_J_m2`, `heat_lost_J_m2`,
        `entropy_produced_J_m2_K`; `<ion>_working_mol_m3`. Planar cells and sandwiches add
        `midplane_ionic_current_A_m2`, `<ion>_midplane_mol_m3` and `dT_midplane_K`.
        `potential_working_V` and `potential_counter_V` are against the electrolyte in the
        mid-plane. Devices add `heat_working_J_m2` and `heat_counter_J_m2`; a cell with an area,
        `current_A` and `charge_C`; one with a leak, `charge_leaked_C_m2`.
        Voltage and current are those at the terminals.
    profiles
        Planar cells only. The axes `time_s` and `x_m` (0 at the working Stern plane), then on
        (time, x): `potential_V`, `dT_K`, `<ion>_mol_m3`, `salt_mol_m3`, `charge_density_C_m3`,
        `<ion>_flux_mol_m2_s`, `current_density_A_m2`, `field_work_W_m3`, `pressure_work_W_m3`.
        The electrodes are at plus and minus half of `voltage_V`, which is on (time,).
    pore_profiles
        Devices only. The axes `time_s` and `y_m` (0 in the middle of a pore), then fields on
        (time, y), such as `potential_V` and `<ion>_mol_m3`.
    impedance
        `frequency_Hz`, `Z_real_ohm_m2`, `Z_imag_ohm_m2`, `voltage_V` (the bias), `step`, and the
        temperature response `dT_working_real_K_V`, `dT_working_imag_K_V`. A cell with an area
        adds `Z_real_ohm` and `Z_imag_ohm`.
    capacitance
        `voltage_V`, `charge_C_m2`, `capacitance_F_m2` (differential), `step`.
    ragone
        `power_W` and `energy_J` (without an area `power_W_m2` and `energy_J_m2`), both positive,
        `duration_s` and `step`.
    ohmic_resistance
        By cycle number, the resistance in Ω m² that the solver found at the upper reversal.
    cycles, discharges, peaks, undefined
        What follows from the rows: see `derived`. A run leaves them None, and a saved result has
        them as they were saved.
    maps
        2D and 3D only: a coarse picture of the fields on a plane. The axes `time_s`, `x_m` and
        `y_m`, then `potential_V`, `dT_K` and `<ion>_mol_m3` on (time, y, x), NaN in the solid.
    fields
        2D and 3D only: the whole solution at the same times, which stays on disk.
    steps
        The kind ("cv", "hold", ...) of each step run, with repeats unrolled.
    balances
        `ion_drift`, `first_law_residual` (relative; NaN if it could not be checked),
        `entropy_produced_J_m2_K` and `min_entropy_production_W_m2_K`.
    geometry
        `dimension`, `debye_length_m`, `stern_thickness_m`, the size of the mesh, and where known
        `reference_area_m2`, which turns values per m² into totals, and `electrode_mass_kg`, of
        both electrodes together.
    solver
        Counts and wall time.
    """

    case: Case
    status: Status = "complete"
    message: str = ""
    notices: list[str] = field(default_factory=list)
    steps: list[str] = field(default_factory=list)
    timeseries: Table = field(default_factory=dict)
    profiles: Table = field(default_factory=dict)
    impedance: Table = field(default_factory=dict)
    capacitance: Table = field(default_factory=dict)
    maps: Table = field(default_factory=dict)
    fields: FieldSeries | None = None
    balances: dict[str, float] = field(default_factory=dict)
    geometry: dict[str, Any] = field(default_factory=dict)
    solver: dict[str, Any] = field(default_factory=dict)
    ragone: Table = field(default_factory=dict, kw_only=True)
    pore_profiles: Table = field(default_factory=dict, kw_only=True)
    ohmic_resistance: dict[int, float] = field(default_factory=dict, kw_only=True)
    cycles: Table | None = field(default=None, kw_only=True)
    discharges: Table | None = field(default=None, kw_only=True)
    peaks: dict[str, float] | None = field(default=None, kw_only=True)
    undefined: dict[str, dict[str, str]] | None = field(default=None, kw_only=True)
