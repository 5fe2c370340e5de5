"""Store a case of the survey for test_hard_cases.py, apart from how the survey draws its cases.

./run python tests/robustness/keep_hard_case.py "what makes it hard" SEED FAMILY NUMBER
"""

import json
import sys
from pathlib import Path

TESTS = Path(__file__).parents[1]
sys.path.insert(0, str(TESTS.parent / "benchmarks"))

from random_cases import random_case  # noqa: E402

if __name__ == "__main__":
    name, seed, family, number = sys.argv[1:]
    file = TESTS / "data/hard_cases.json"
    cases = json.loads(file.read_text())
    cases[name] = random_case(int(seed), family, int(number)).to_dict()
    lines = [f"{json.dumps(name)}: {json.dumps(case)}" for name, case in cases.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
