"""The manual's examples run as they are printed."""

import re
import shutil
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import edl_fem as edl
from edl_fem.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEMPLATES = ROOT / "edl_fem" / "case" / "templates"


def examples(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```$", page.read_text("utf-8"))


def pages_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pytest.fixture(autouse=True)
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "meshes", "meshes")
    assert main(["init"]) == 0
    yield
    plt.close("all")


def write_measurements():
    """The files that the page on fitting reads, from a capacitor of 25 F behind 20 mΩ."""
    for amps in (3, 0.3):
        times = np.linspace(0, 45 / amps, 30)
        voltages = 3 - amps * (times / 25 + 0.02 * (times > 0))
        table = np.c_[times, voltages, -amps * (times > 0)]
        np.savetxt(f"{amps}A.csv", table, delimiter=",", header="t/s,U/V,I/A", comments="")
    hertz = np.logspace(-1, 1, 5)
    table = np.c_[hertz, np.full(5, 0.02), 1 / (2 * np.pi * hertz * 25)]
    header = "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm"
    np.savetxt("spectrum.mpt", table, delimiter="\t", header=header, comments="")
    assert main(["init", "--template", "25F", "--force"]) == 0


def short_fit(*arguments, fit=edl.fit, **keys):
    """One iteration shows that a fit's arguments are right."""
    try:
        return fit(*arguments, **keys | {"max_iterations": 1, "jobs": 1})
    except edl.SolveError as error:
        assert "not settled" in str(error)
        return error.result


@pages_with("toml")
def test_toml_examples_are_valid(page):
    """An example with only some tables takes the others from a template."""
    for example in examples(page, "toml"):
        tables = tomllib.loads(example)
        name = "25F" if page.stem in ("device", "fitting", "measurements") else "paper"
        template = tomllib.loads((TEMPLATES / f"{name}.toml").read_text("utf-8"))
        edl.Case.from_dict(template | tables)


@pages_with("python")
def test_python_examples_run(page, monkeypatch):
    """A page's examples run in order, each with the names that those before it made."""
    if page.stem == "fitting":
        write_measurements()
    monkeypatch.setattr(edl, "fit", short_fit)
    names = {"edl": edl}
    for number, example in enumerate(examples(page, "python"), 1):
        exec(compile(example, f"{page.name}, example {number}", "exec"), names)
