"""Error against time for edl_fem, PyBaMM and the paper's method, on paper_cv_field_work.

    ./run --benchmark python benchmarks/compare_peers.py [--figure docs/figures/peers.png]

Every method solves the whole gap, on one core, and is judged by its best settings. "Solving" is
the time integration alone. A "repeat" goes from one changed parameter to the answer, and keeps
whatever the method can. A "fresh process" goes from start to exit. Compiling is in none of them:
it is timed once, into an empty cache.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

TARGETS = (1e-3, 1e-4)
REPEATS = 15
CLOCKS = {"solving": "Solving", "repeat": "A repeat"}


class Method(NamedTuple):
    name: str
    source: str  # a module of peers/, and its function that prepares a solve
    knobs: str
    settings: Sequence[tuple]
    repeated: bool = True


class Trial(NamedTuple):
    setting: tuple
    error: float
    solving: float
    repeat: float
    first: float


GRIDS = [(120, 1e-4), (200, 5e-5), (280, 2e-5), (340, 2e-5), (380, 5e-5), (560, 1e-5), (1100, 1e-6)]
TOLERANCES = [(tolerance,) for tolerance in (3e-2, 1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 3e-4, 1e-4)]
# A loose tolerance keeps solve_bvp on the graded mesh, which is faster than refining it.
STEPS = [(300, 40, 1), (800, 40, 1), (2000, 50, 1), (5000, 60, 1)]
METHODS = [
    Method("edl_fem", "finite_elements.prepare", "tolerance", TOLERANCES),
    Method("PyBaMM", "finite_volumes.prepare", "cells, tolerance", GRIDS),
    Method("PyBaMM, compiled", "finite_volumes.prepare_compiled", "cells, tolerance", GRIDS),
    Method("Paper's method", "collocation.prepare", "steps, cells, tolerance", STEPS, False),
]


def timed(action: Callable[..., object], *arguments: object) -> tuple[float, object]:
    start = perf_counter()
    outcome = action(*arguments)
    return perf_counter() - start, outcome


def first_use(method: Method, setting: tuple) -> tuple[Callable, Trial]:
    module, function = method.source.split(".")
    prepare = getattr(import_module(f"peers.{module}"), function)
    preparing, solve = timed(prepare, *setting)
    first, answer = timed(solve)
    return solve, Trial(setting, answer.error(), first, first, preparing + first)


def measure() -> dict[str, list[Trial]]:
    """The fastest of several repeats, since other load on the machine only ever adds time. The
    methods take turns, so that a change in that load falls on all."""
    found = {m.name: [first_use(m, setting) for setting in m.settings] for m in METHODS}
    for turn in range(1, REPEATS + 1):
        for runs in (found[method.name] for method in METHODS if method.repeated):
            for place, (solve, best) in enumerate(runs):
                seconds, answer = timed(solve, 1 + 1e-3 * turn)
                # A method that does not time its own integration does nothing else.
                solving = min(best.solving, answer.seconds or seconds)
                runs[place] = (
                    solve,
                    best._replace(solving=solving, repeat=min(best.repeat, seconds)),
                )
    return {name: [trial for _, trial in runs] for name, runs in found.items()}


def print_trials(method: Method, trials: list[Trial]) -> None:
    print(f"\n{method.name}\n{method.knobs:>24}     error  solving/s  repeat/s  first use/s")
    for trial in trials:
        print(
            f"{', '.join(f'{value:g}' for value in trial.setting):>24}  {trial.error:8.1e}"
            f"  {trial.solving:9.3f}  {trial.repeat:8.3f}  {trial.first:11.2f}"
        )


def fresh_process(method: Method, trials: list[Trial], target: float) -> float:
    """With the quickest setting that meets the target, and whatever it compiles in its cache."""
    good = [trial for trial in trials if trial.error <= target]
    if not good:
        return np.nan
    module, function = method.source.split(".")
    setting = min(good, key=lambda trial: trial.solving).setting
    script = f"from peers.{module} import {function}; {function}(*{setting})()"

    def once() -> None:
        subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, check=True)

    return min(timed(once)[0] for _ in range(3 if method.repeated else 1))


def front(trials: list[Trial], clock: str) -> np.ndarray:
    """Rows of (seconds, error) that no other trial beats in both."""
    best: list[tuple[float, float]] = []
    for seconds, error in sorted((getattr(trial, clock), trial.error) for trial in trials):
        if not best or error < best[-1][1]:
            best.append((seconds, error))
    return np.array(best)


def time_to_target(trials: list[Trial], clock: str, target: float) -> float:
    """Interpolated on log scales. Never extrapolated: NaN if no setting reached the target."""
    seconds, errors = np.log(front(trials, clock)[::-1].T)
    return float(np.exp(np.interp(np.log(target), errors, seconds, left=np.nan)))


def print_ratios(results: dict[str, list[Trial]], target: float) -> None:
    print(f"\nAt an error of {target:g}: seconds, and that time over edl_fem's")
    print(" " * 18 + "".join(f"{label:>22}" for label in (*CLOCKS.values(), "A fresh process")))
    own = None
    for method in METHODS:
        trials = results[method.name]
        times = [time_to_target(trials, clock, target) for clock in CLOCKS]
        times.append(fresh_process(method, trials, target))
        own = own or times
        cells = [
            "not reached" if np.isnan(seconds) else f"{seconds:.3f} s{seconds / ours:7.2f}×"
            for seconds, ours in zip(times, own, strict=True)
        ]
        print(f"{method.name:18}{''.join(cell.rjust(22) for cell in cells)}", flush=True)


def plot(results: dict[str, list[Trial]], path: Path) -> None:
    from matplotlib.figure import Figure

    import edl_fem as edl

    with edl.plot_style():
        figure = Figure(figsize=(7, 3.1))
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for panel, (clock, label) in zip(panels, CLOCKS.items(), strict=True):
            panel.axhline(TARGETS[0], color="0.7", linewidth=0.7)
            for marker, (name, trials) in zip("os^D", results.items(), strict=True):
                panel.loglog(*front(trials, clock).T, marker=marker, label=name)
            panel.set(title=label, xlabel="Time for one cycle (s)")
        panels[0].set_ylabel("Worst error in charge or ΔT, over its peak")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--figure", type=Path, help="write a plot there")
    path = parser.parse_args().figure
    with tempfile.TemporaryDirectory() as cache:
        os.environ["EDL_FEM_CACHE"] = os.environ["PYBAMM_CASADI_AOT_CACHE"] = cache
        results = measure()
        for method in METHODS:
            print_trials(method, results[method.name])
        for target in TARGETS:
            print_ratios(results, target)
    if path:
        plot(results, path)


if __name__ == "__main__":
    main()
