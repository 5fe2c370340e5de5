"""Notices for cells that the model does not describe, or that the machine cannot hold."""

import re
from pathlib import Path

import pytest

import edl_fem as edl
from edl_fem.jobs.memory import available_memory
from edl_fem.studies import estimate

QUICK = edl.Solver(1e-2)
PAPER = edl.Cell(edl.Electrolyte.preset("paper"), edl.Planar("200 nm"))
DEVICE = edl.Case.load(Path(edl.__file__).parent / "case/templates/25F.toml").replace(
    {"protocol": [edl.Current("0.5 A", until="2.7 V")], "solver.tolerance": 1e-2}
)
CHARGE = edl.CV("1 V", "100 V/s")


def notices(cell, step, **changes):
    case = edl.Case.of(cell, step, QUICK, edl.Output(profiles=0))
    return edl.run(case.replace(changes)).notices


def test_ordinary_cells_get_no_notice():
    assert notices(PAPER, CHARGE) == edl.run(DEVICE).notices == []
    assert edl.check(DEVICE).notices == ()


@pytest.mark.parametrize(
    "step",
    [
        CHARGE,
        edl.Capacitance("1 V", points=2),
        edl.Impedance([1e3], "1 V"),
        edl.Ragone("1 V", "0.9 V", ["10 W/m2"]),
    ],
    ids=lambda step: step.step,
)
def test_the_salt_runs_out(step):
    dilute = edl.Cell(edl.Electrolyte.preset("paper", concentration="5 mM"), PAPER.geometry)
    assert re.match(r"The salt runs out: .* about (99|100)% of", notices(dilute, step)[-1])


def test_a_strong_field_empties_the_middle_of_a_narrow_cell():
    cell = edl.Cell(edl.Electrolyte.preset("paper", concentration="0.1 mM"), edl.Planar("20 nm"))
    assert "runs out in the middle" in notices(cell, edl.Hold("1 V", "1 ms"))[0]


def test_a_pulse_that_moves_no_ions_does_not_use_up_the_salt():
    cell = edl.Cell(edl.Electrolyte.preset("paper", concentration="0.1 mM"), edl.Planar("20 nm"))
    assert notices(cell, edl.Hold("1 V", "1 ps")) == []


def test_a_starved_device_is_foreseen_and_noticed():
    starved = DEVICE.replace(
        {"electrolyte.concentration": "0.3 M", "protocol": [edl.Hold("2.7 V", "100 s")]}
    )
    assert edl.check(starved).salt_share > 1
    assert "salt will run out" in edl.check(starved).notices[-1]
    assert any("salt runs out" in notice for notice in edl.run(starved).notices)


def test_a_large_change_in_temperature():
    cold = edl.Thermal("field_work", working=edl.Wall("fixed", "283.15 K"))
    cell = edl.Cell(PAPER.electrolyte, PAPER.geometry, cold)
    (notice,) = notices(cell, edl.Rest("1 us"))
    assert "falls by 15 K" in notice and "activation_energy" in notice
    arrhenius = {f"electrolyte.ions.{k}.activation_energy": "10 kJ/mol" for k in (0, 1)}
    assert notices(cell, edl.Rest("1 us"), **arrhenius) == []


def test_a_stern_layer_that_follows_the_solvent():
    cell = edl.Cell(edl.Electrolyte.preset("teabf4_acetonitrile"), PAPER.geometry)
    (notice,) = notices(cell, CHARGE)
    assert "Stern layer follows" in notice
    # Between the ions' share of 1 and the field's -αT.
    assert 140 < int(notice.split()[4].rstrip("%")) < 171
    assert notices(cell, CHARGE, **{"geometry.stern_thickness": 0}) == []
    assert (
        notices(cell, CHARGE, **{"electrolyte.permittivity_temperature_coefficient": -3e-3}) == []
    )


def test_a_device_whose_stern_layer_follows_the_solvent():
    changes = {"stern": None, "geometry.stern_relative_permittivity": 3}
    assert "Stern layer follows" in edl.run(DEVICE.replace(changes)).notices[-1]


def test_check_foresees_a_devices_capacitance_and_resistance():
    found, run = edl.check(DEVICE), edl.run(DEVICE).timeseries
    assert found.voltage_V == pytest.approx(2.7)
    assert found.capacitance_F_m2 == pytest.approx(run["charge_C_m2"][-1].item() / 2.7, rel=0.1)
    spectrum = edl.run(DEVICE.replace({"protocol": [edl.Impedance([0.3])], "stern.creep": 0}))
    assert found.resistance_ohm_m2 == pytest.approx(
        spectrum.impedance["Z_real_ohm_m2"].item(), rel=0.05
    )
    for view in (str(found), found._repr_html_()):
        assert all(text in view for text in ("100 cm²", "1 g", " F, up to 2.7 V", " mΩ", "% of it"))


def test_check_warns_of_too_little_memory(monkeypatch):
    monkeypatch.setattr(estimate, "available_memory", lambda: 100e6)
    (notice,) = edl.check(edl.Case.of(PAPER, CHARGE)).notices
    assert "about 150 MB of memory, and only 100 MB" in notice


@pytest.mark.parametrize(
    ("entry", "files"),
    [
        ("0::/", {"memory.max": "5000000"}),
        ("0::/jobs/7/task", {"jobs/7/task/memory.max": "max", "jobs/7/memory.max": "5000000\n"}),
        ("5:cpu:/a\n4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": "5000000\n"}),
    ],
    ids=["container", "batch job", "version 1"],
)
def test_a_control_group_limits_the_memory(entry, files, tmp_path):
    assert 1e8 < available_memory(tmp_path) < 1e14
    limits = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (limits | {"proc/self/cgroup": f"{entry}\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(tmp_path) == 5e6
