"""Store the survey's cases that once failed, so that the tests do not depend on NumPy's streams.

./run python tests/robustness/write_hard_cases.py
"""

import json
import sys
from pathlib import Path

TESTS = Path(__file__).parents[1]
sys.path.insert(0, str(TESTS.parent / "benchmarks"))

from random_cases import random_case  # noqa: E402

# By their number under seed 1, or their seed and number.
HARD = {
    "a front of depleted salt": 0,
    "a scan that outruns round-off": 1,
    "a trace that carries much heat": 3,
    "a front that the cut-off stops early": 10,
    "a slow ion left behind in a packed layer": 12,
    "a slow scan of a nearly full lattice": 18,
    "a slow isothermal scan of a starved cell": 27,
    "a cut-off within the ohmic drop": 25,
    "a pulse shorter than the Debye time": 51,
    "a pulse that releases next to no heat": 110,
    "a slow scan with a huge heat of transport": 159,
    "a cold step that drives a trace into shocks": (2, 0),
    "a pulse whose heat is below round-off": (3, 178),
    "an isothermal pulse whose heat is below round-off": (3, 339),
    "a short pulse with no Stern layer": (3, 280),
    "a current that bends between rows": 436,
    "two packed layers of unlike ions": 438,
    "a packed layer between two others": (7, 283),
    "small ions that squeeze out a large solvent": (7, 36),
    "a diffuse layer that takes all the voltage": (6, 29),
    "a fast trace that is swept far into the bulk": (5, 66),
    "a strong field across a few Debye lengths": (13, 155),
    "a cell that just runs out of ions": (4, 472),
    "a starved cell that recovers from next to nothing": (12, 118),
    "a starved cell whose discharge ends within the ohmic drop": (7, 437),
    "a vanishing ion that carries heat": (10, 18),
    "a steep temperature gradient on a scarce ion": (8, 47),
    "round-off across millions of Debye lengths": (7, 26),
    "false heat in a pulse across a wide gap": (8, 207),
    "a current whose error estimate passes through zero": (6, 164),
    "a mean warming far below the wall's": (10, 107),
    "an order that rises and falls for ever": (11, 116),
    "the first instants of a step across a few Debye lengths": (20, 377),
}
# The trouble comes early in these, and the rest would only take time.
SHORTENED = {(8, 47): "30 ns"}


def stored(place):
    case = random_case(*place)
    if place in SHORTENED:
        case = case.replace({"protocol[0].duration": SHORTENED[place]})
    return case.to_dict()


if __name__ == "__main__":
    lines = [
        f"{json.dumps(name)}: {json.dumps(stored(place))}"
        for name, number in HARD.items()
        for place in [number if isinstance(number, tuple) else (1, number)]
    ]
    (TESTS / "data/hard_cases.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
