"""Write samples of the stored formats, with the edl_fem that is installed.

python write_stored_runs.py FOLDER NAME...

Each NAME becomes FOLDER/NAME: the results folder of a run that was stopped part way, or with
"finished_" before it, of the whole run. A sample of a released version must stay as it is.
"""

import signal
import sys
from contextlib import suppress
from pathlib import Path

from stopping import signalled

import edl_fem as edl

COOLED = edl.Thermal("field_work", working=edl.Wall("convective", None, "1e6 W/(m2 K)"))


def cycling():
    """Unequal ions, ε(T) and cooling, stopped on the way to a cut-off."""
    cell = edl.Cell(edl.Electrolyte.preset("nacl_water"), edl.Planar("200 nm"), COOLED)
    steps = [edl.Impedance([1e5]), edl.Cycling("1e5 A/m2", "1 V"), edl.Rest("1 us")]
    return edl.Case.of(cell, steps, edl.Solver(3e-3), edl.Output(profiles=1)), 0.62


def slits():
    cell = edl.Cell(edl.Electrolyte.preset("paper"), edl.SlitPores("2 nm", "3 nm", "4 nm", "4 nm"))
    sweep = edl.CV("0.1 V", "1e6 V/s")
    return edl.Case.of(cell, sweep, edl.Solver(3e-2), edl.Output(profiles=1)), 0.55


def device():
    """With creep and a circuit, stopped at constant power."""
    case = edl.Case.load(Path(edl.__file__).parent / "case/templates/25F.toml")
    steps = [edl.Equilibrate("2.7 V"), edl.Power("-5 W", until="1.5 V"), edl.Rest("5 s")]
    return edl.Case.of(case.cell, steps, edl.Solver(3e-3), edl.Output(profiles=1)), 0.45


if __name__ == "__main__":
    for name in sys.argv[2:]:
        case, share = globals()[name.removeprefix("finished_")]()
        folder = Path(sys.argv[1], name)
        stop = signalled(signal.SIGINT, 2 if name.startswith("finished_") else share)
        with stop, suppress(edl.Interrupted):
            edl.run(case, folder, force=True)
        (folder / "report.html").unlink()
