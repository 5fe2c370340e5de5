"""`--set` on a case that is not valid without it, and keys of absurd depth."""

import tomllib
from pathlib import Path

import pytest
from real_cells import PLANAR, TEMPLATES

import edl_fem as edl
from edl_fem.case import limits
from edl_fem.case.toml_text import parse_toml
from edl_fem.cli import main
from edl_fem.cli.arguments import load_case

TEXT = (TEMPLATES / "paper.toml").read_text("utf-8")
FILE = Path("cases/case.toml")
REPLAY = '\n[[protocol]]\nstep = "waveform"\nfile = "gone.csv"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FILE.parent.mkdir()


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ('= "2 um"', '= "2 V"', "geometry.gap=2um"),
        ('gap = "2 um"', "", "geometry.gap=2um"),
        ('"2e4 V/s"', '"fast"', "protocol[-1].scan_rate=2e4 V/s"),
        ('"paper"', '"papyrus"\nheat_capacity = 1', "electrolyte.preset=paper"),
        ('"paper"', '"paper"\nconcentration = "3 M"', "electrolyte.concentration=1M"),
        ('"planar"', '"image"\nfile = "gone.tif"', "geometry.kind=planar"),
    ],
)
def test_set_mends_a_case(old, new, change):
    FILE.write_text(TEXT.replace(old, new, 1), "utf-8")
    with pytest.raises(edl.InputError):
        load_case(FILE, None)
    assert load_case(FILE, [change]) == PLANAR


def test_set_reaches_a_presets_ions_while_it_mends_the_case():
    FILE.write_text(TEXT.replace('= "2 um"', '= "?"'), "utf-8")
    change, key = "geometry.gap=2um", "electrolyte.ions.anion.diffusivity"
    assert load_case(FILE, [change, f"{key}=1e-9"]) == PLANAR.replace({key: 1e-9})


@pytest.mark.parametrize(
    "change", ["protocol.1.file=ramp.csv", 'protocol.1={step="waveform", file="ramp.csv"}']
)
def test_set_replaces_a_missing_file_by_one_in_the_current_folder(change):
    FILE.write_text(TEXT + REPLAY, "utf-8")
    Path("ramp.csv").write_text("t (s),U (V)\n0,0\n1,2\n")
    assert load_case(FILE, [change]).protocol[1].values == (0, 2)


def test_swept_values_mend_a_case_and_other_faults_are_still_named():
    FILE.write_text(TEXT.replace('= "2 um"', '= "?"'), "utf-8")
    assert load_case(FILE, None, {"geometry.gap": "2um"}) == PLANAR
    with pytest.raises(edl.InputError, match=r"case.toml: geometry.gap: '\?'"):
        load_case(FILE, ["protocol.0.cycles=1"])


@pytest.mark.parametrize("part", ["a", '"a"', " 'a.b' ", '"\\""'])
@pytest.mark.parametrize(
    "form", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}", 'x = """"a""""\n{}=1']
)
def test_a_key_with_very_many_parts_is_refused_before_it_is_parsed(form, part, monkeypatch):
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(edl.InputError, match="has 30,000 parts"):
        parse_toml(form.format(".".join([part] * 30_000)))


def test_very_many_deep_keys_are_refused():
    with pytest.raises(edl.InputError, match="parts in all"):
        parse_toml("".join(f"a{index}{'.b' * 30} = 1\n" for index in range(20_000)))


def test_dots_in_text_comments_and_numbers_are_no_keys():
    dots = "a." * 99 + "a"
    text = f'# {dots}\na = \'{dots}\'\nb = """\n{dots}"""\nc = [{"1.5, " * 60_000}]'
    assert parse_toml(text)["b"] == dots


@pytest.mark.parametrize("change", ["a." * 30_000 + "a=1", "a={" + "a." * 30_000 + "a=1}"], ids=len)
def test_set_refuses_deep_keys_too(change, capsys):
    FILE.write_text(TEXT, "utf-8")
    assert main(["check", str(FILE), "--set", change]) == 2
    assert "above the limit of 40" in capsys.readouterr().err


def test_ranges_that_would_fill_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SPREAD_FREQUENCIES", 100)
    spectrum = {"step": "impedance", "frequencies": {"low": 1, "high": 1e3}}
    PLANAR.replace({"protocol": [spectrum] * 3})
    with pytest.raises(edl.InputError, match=r"protocol\[3\].frequencies: .* in all"):
        PLANAR.replace({"protocol": [spectrum] * 4})


def test_an_integer_too_long_to_print_is_still_explained():
    with pytest.raises(edl.InputError, match="gap: a huge number is not a finite number"):
        PLANAR.replace({"geometry.gap": 10**5000})
