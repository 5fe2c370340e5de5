"""Figures and tables in a real Jupyter kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
SETUP = f"""
import sys
sys.path[:0] = [{str(ROOT)!r}, {str(Path(__file__).parent)!r}]
import edl_fem as edl
from rc_circuit import voltammetry
record = voltammetry(cycles=1, rows=5)
record.notices = ["<b>$1 or $2"]
result = edl.Result(record)
"""
CHECK = "edl.check(result.case)"
SWEEP = """
case = result.case.replace({"protocol": [edl.Impedance([1e3])]})
edl.sweep(case, {"geometry.gap": ["2 um", "4 um"]}, jobs=1)
"""
OWN_FIGURE = "import matplotlib.pyplot as plt\nplt.plot([1, 2]);"


def outputs(*sources):
    """For each cell, the data that it displays."""
    cells = [nbformat.v4.new_code_cell(source) for source in (SETUP, *sources)]
    # matplotlib's settings in the environment must not choose the kernel's backend.
    cells[0].source = "import os; os.environ['MPLBACKEND'] = 'inline'" + SETUP
    notebook = NotebookClient(nbformat.v4.new_notebook(cells=cells), timeout=200).execute()
    return [[out.data for out in cell.outputs if "data" in out] for cell in notebook.cells[1:]]


def pictures(shown):
    return [sum("image/png" in data for data in cell) for cell in shown]


def test_every_figure_shows_once_and_results_show_as_tables():
    drawing = ("result.plot()", OWN_FIGURE, "figure = result.plot()")
    *figures, (table,), (estimate,), (sweep,) = outputs(*drawing, "result", CHECK, SWEEP)
    assert pictures(figures) == [1, 1, 1]
    assert "<th>geometry.gap" in sweep["text/html"] and "<td>4 um" in sweep["text/html"]
    assert "Cycle 1 capacitance" in table["text/html"] and "&lt;b&gt;" in table["text/html"]
    assert "<table" in table["text/html"] and "<table" in estimate["text/html"]


def test_a_first_figure_in_the_style_leaves_later_ones_showing():
    styled = "import matplotlib.pyplot as plt\nwith edl.plot_style():\n    plt.plot([2, 1])"
    assert pictures(outputs(styled, OWN_FIGURE)) == [1, 1]
