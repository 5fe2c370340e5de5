import json
import re
from importlib.resources import files
from pathlib import Path

import pytest

from edl_fem import check
from edl_fem.case import Case, limits
from edl_fem.errors import InputError

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "data" / "reference"
PAPER = (REFERENCE / "paper_cv.toml").read_text(encoding="utf-8")
TEMPLATE = (files("edl_fem.case") / "templates" / "paper.toml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return Case.load(tmp_path / "case.toml")

    return load


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.toml")), ids=lambda path: path.stem)
def test_reference_cases_survive_json(path):
    case = Case.load(path)
    restored = Case.from_dict(json.loads(json.dumps(case.to_dict())))
    assert restored == case
    assert hash(restored) == hash(case)


def test_the_starter_case_is_the_papers(load):
    assert load(TEMPLATE) == load(PAPER)


def test_every_commented_key_of_the_starter_case_works(load):
    case = load(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", TEMPLATE))
    assert [step.step for step in case.protocol] == ["cv", "current", "hold", "rest", "impedance"]
    assert [ion.name for ion in case.electrolyte.ions] == ["Li+", "PF6-"]


@pytest.mark.parametrize("name", ["planar", "device"])
def test_a_stored_case_gives_the_same_dict_again(name):
    stored = json.loads((ROOT / "tests" / "data" / "cases_v1" / f"{name}.json").read_bytes())
    assert Case.from_dict(stored).to_dict() == stored


def test_the_commented_keys_of_the_coin_cell_work(load):
    text = (files("edl_fem.case") / "templates" / "coin-cell.toml").read_text(encoding="utf-8")
    case = load(re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text))
    assert case.protocol[-1].step == "ragone" and case.geometry.electrode.tortuosity == 2


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(load, encoding, line_end):
    text = TEMPLATE.replace('"2 um"', '"2 µm"').replace("\n", line_end)
    assert load(text, encoding) == load(PAPER)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scan_rate", "scanrate", r"protocol\[0\].scanrate: unknown key. Did you mean 'scan_rate'"),
        ("[thermal]", "[termal]", "termal: unknown key. Did you mean 'thermal'"),
        ('"planar"', '"plannar"', "geometry.kind: .* Did you mean 'planar'"),
        ('"cv"', '"CV"', r"protocol\[0\].step: .* Did you mean 'cv'"),
        ('"envara"', '"fieldwork"', "thermal.model: .* Did you mean 'field_work'"),
        ('kind = "planar"', "", "geometry.kind: is missing. Choose from: planar"),
        ('gap = "2 um"', "", "geometry.gap: is missing"),
        ('"2 um"', "nan", "geometry.gap: nan is not a finite number"),
        ('"2 um"', "2 um", "not valid TOML.*line .*'gap = 2 um'.* in quotes"),
        ('"2 um"', "“2 um”", "straight quotes"),
        ("cycles = 3", "cycles = 3\ncycles = 4", "each key and table once"),
        ("cycles = 3", "cycles = true", r"protocol\[0\].cycles: True is not a number"),
        ("cycles = 3", "cycles = 2.5", "not a whole number"),
        ("cycles = 3", "cycles = 100001", "from 1 to 100,000"),
        ('"1 M"', "1", r'ions\[0\].concentration: .* Write "1 M" or "1 mol/m\^3"'),
        ('"298.15 K"', "25", 'thermal.temperature: .* Write "25 °C" or "25 K"'),
        ('"1 M"', '"3 M"', r"electrolyte.ions: .*overfill.* 114% .* below 2.641 M"),
        ('"1 M"', '"0 M"', "no charged species"),
        ("charge = 1", "charge = 2", "not neutral.* 2 M for the cations and 1 M for the anions"),
        ('"anion"', '"cation"', r"ions\[1\].name: 'cation' is used twice"),
        ('ion_diameter = "0.68 nm"', "", r"ions\[0\].diameter: is missing"),
        ('high = "1 V"', 'high = "0 V"', r"protocol\[0\].high: 0 V is not above low"),
        ('high = "1 V"', 'high = "1 kV"', "above the limit of 20 V"),
        ("[electrolyte]", "format_version = 2\nnew = 1\n[electrolyte]", "newer .* Upgrade"),
    ],
)
def test_mistakes_are_explained(load, old, new, message):
    with pytest.raises(InputError, match=f"case.toml: .*{message}"):
        load(PAPER.replace(old, new))


def test_unreadable_files(load, tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        Case.load(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="cannot be read"):
        Case.load(tmp_path)
    with pytest.raises(InputError, match="not a text file"):
        load("PK\x03\x04\0\0\0\0")
    with pytest.raises(InputError, match="larger than the limit"):
        load(PAPER + "#" * limits.MAX_CASE_BYTES)
    with pytest.raises(InputError, match="nested too deeply"):
        load("a = " + "[" * 5000)


def test_named_files_lie_beside_the_case_and_waveforms_travel_with_it(load, tmp_path):
    (tmp_path / "ramp.csv").write_text("t (s),U (V)\n0,0\n1,2\n")
    case = load(PAPER + '\n[[protocol]]\nstep = "waveform"\nfile = "ramp.csv"\n')
    (tmp_path / "ramp.csv").unlink()
    restored = Case.from_dict(json.loads(json.dumps(case.to_dict())))
    assert restored == case
    assert restored.protocol[1].values == (0, 2)


def test_a_case_with_experiments_needs_no_protocol_until_it_is_run(load):
    cell = PAPER[: PAPER.index("[[protocol]]")]
    with pytest.raises(InputError, match="protocol: is missing"):
        load(cell)
    case = load(cell + '[[experiment]]\nfile = "a.csv"\n[fit]\nfree = ["geometry.gap"]')
    assert Case.from_dict(json.loads(json.dumps(case.to_dict()))) == case
    assert case.replace({"geometry.gap": 1e-6}).experiment == case.experiment
    with pytest.raises(InputError, match="nothing to run"):
        check(case)
