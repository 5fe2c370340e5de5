"""Collect what a run has computed into a `Record`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edl_fem.case.derived import stern_thickness
from edl_fem.results.record import Record, Status, Table
from edl_fem.simulation.timeseries import timeseries

if TYPE_CHECKING:
    from edl_fem.simulation.analyses import Row
    from edl_fem.simulation.protocol_run import Run


def gather(run: Run, status: Status, message: str) -> Record:
    setup, system, cursor = run.setup, run.system, run.cursor
    rows = np.vstack(run.recorder.chunks)
    timed = len(rows) > 1 or not (cursor.impedance or cursor.capacitance)
    topology = system.domain.mesh.topology
    record = Record(
        case=setup.case,
        status=status,
        message=message,
        notices=list(cursor.notices),
        steps=list(cursor.steps),
        timeseries=timeseries(rows, setup, system, run.gauges, run.ledger) if timed else {},
        impedance=_columns(cursor.impedance),
        capacitance=_columns(cursor.capacitance),
        balances=run.ledger.report(setup.scales),
        geometry={
            "dimension": setup.dimension,
            "debye_length_m": setup.scales.length,
            "stern_thickness_m": stern_thickness(setup.case.cell),
            "cells": topology.index_map(topology.dim).size_global,
            **system.domain.figures,
        },
        solver={
            "tolerance": setup.tolerance,
            "unknowns": system.size,
            "ranks": system.comm.size,
            **dict(sorted(run.newton.counts.items())),
            "solve_time_s": cursor.solve_time,
        },
    )
    run.snapshots.add_to(record)
    return record


def _columns(rows: list[Row]) -> Table:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}
