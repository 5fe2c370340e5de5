"""The cases that `edl-fem init` writes."""

from importlib.resources import files

import edl_fem as edl

TEMPLATES = files("edl_fem.case") / "templates"
LARGE = edl.Case.load(TEMPLATES / "25F.toml")
COIN = edl.Case.load(TEMPLATES / "coin-cell.toml")
PLANAR = edl.Case.load(TEMPLATES / "paper.toml")
