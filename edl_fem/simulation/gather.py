"""Collect what a run has computed into a `Record`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import stern_thickness
from edl_fem.physics.scales import Scales
from edl_fem.results.record import Record, Status, Table
from edl_fem.simulation.remarks import remarks
from edl_fem.simulation.timeseries import timeseries

if TYPE_CHECKING:
    from edl_fem.models.problem import CellProblem
    from edl_fem.models.setup import Setup
    from edl_fem.simulation.analyses import Row
    from edl_fem.simulation.cursor import Cursor
    from edl_fem.simulation.rows import Recorder


def gather(
    setup: Setup,
    problem: CellProblem,
    cursor: Cursor,
    recorder: Recorder,
    counts: Mapping[str, int],
    status: Status,
    message: str,
) -> Record:
    system, case, rows = problem.system, setup.case, np.vstack(recorder.chunks)
    timed = len(rows) > 1 or not (cursor.impedance or cursor.capacitance or cursor.ragone)
    series = timeseries(rows, setup, problem) if timed else {}
    if series and cursor.broken_cycles:
        series["cycle"][np.isin(series["cycle"], cursor.broken_cycles)] = 0
    sizes = {
        "reference_area_m2": setup.plan.area,
        "electrode_mass_kg": setup.plan.mass,
    }
    record = Record(
        case=case,
        status=status,
        message=message,
        notices=list(cursor.notices),
        steps=list(cursor.steps),
        timeseries=series,
        impedance=_columns(cursor.impedance),
        capacitance=_columns(cursor.capacitance),
        ragone=_columns(cursor.ragone),
        ohmic_resistance={int(cycle): float(value) for cycle, value in cursor.resistances},
        balances=problem.ledger.report(setup.scales),
        geometry={
            "dimension": setup.dimension,
            "debye_length_m": Scales.of(case.cell).length,
            "stern_thickness_m": stern_thickness(case),
            "cells": system.mesh.topology.index_map(system.dimension).size_global,
            **{name: value for name, value in sizes.items() if value},
            **problem.figures,
        },
        solver={
            "tolerance": setup.tolerance,
            "unknowns": system.size,
            "ranks": system.comm.size,
            **dict(sorted(counts.items())),
            "solve_time_s": cursor.solve_time,
        },
    )
    problem.snapshots.add_to(record)
    record.notices += remarks(setup, record)
    return record


def _columns(rows: list[Row]) -> Table:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}
