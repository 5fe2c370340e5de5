"""The command that analyses a measured file."""

import re
import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from edl_fem.cli.arguments import DONE, Force, Out
from edl_fem.cli.console import launched_world, say
from edl_fem.errors import InputError
from edl_fem.parallel import from_first_rank
from edl_fem.parsing.messages import shown

_KEY = re.compile(
    r'\b(columns|units|current|negate|scan_rate|decimal|curve|mass) = (\{.*?\}|"[^"]*"|\d+)'
)


def analyse(
    file: Path,
    /,
    *,
    out: Out = None,
    area: str | None = None,
    mass: str | None = None,
    columns: list[str] | None = None,
    units: list[str] | None = None,
    current: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    negate: list[str] | None = None,
    scan_rate: str | None = None,
    decimal: str | None = None,
    curve: int | None = None,
    force: Force = False,
) -> int:
    """Work out capacitance, resistance and efficiency from a measured file, and plot it.

    Parameters
    ----------
    file
        A potentiostat's text export, or a plain table.
    out
        The folder for the tables and the report. Default: results/NAME_analysis.
    area
        The electrodes' footprint, as in `1cm2`, for values per area.
    mass
        The mass of both electrodes together, as in `5mg`, for values per mass.
    columns
        A quantity and its heading or number, as in `voltage=2`. May repeat.
    units
        A quantity and its unit, as in `time=min`. May repeat.
    current
        A constant current that was not logged: `-3A` for a discharge, `+-3A` for cycling.
    negate
        A quantity whose sign to reverse, such as `current` or `Z_imag`. May repeat.
    scan_rate
        Gives the times of a voltammogram that has none, as in `5mV/s`.
    decimal
        The decimal mark, where 1,500 could be either 1.5 or 1500.
    curve
        One of the file's curves or spectra, counted from 1.
    """
    folder = out or Path("results", f"{file.stem}_analysis")

    def work() -> str:
        from edl_fem.studies.analyse import analyse

        chosen = _pairs("--columns", columns)
        try:
            analysis = analyse(
                file,
                area=area,
                mass=mass,
                columns={kind: int(c) if c.isdecimal() else c for kind, c in chosen.items()},
                units=_pairs("--units", units),
                current=current,
                negate=negate,
                scan_rate=scan_rate,
                decimal=decimal,
                curve=curve,
            )
        except InputError as error:
            raise InputError(_with_flags(str(error))) from None
        analysis.save(folder, force)
        return _with_flags(str(analysis))

    say(from_first_rank(launched_world(), work))
    say(f"Saved in {folder}. Open {folder / 'report.html'}")
    return DONE


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        quantity, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {shown(text)} has no = sign. Write it like time=VALUE.")
        pairs[quantity.strip()] = value.strip()
    return pairs


def _with_flags(message: str) -> str:
    """The reader advises in the keys of a case file. Here they must be typed as flags."""

    def as_flags(found: re.Match[str]) -> str:
        flag, value = "--" + found[1].replace("_", "-"), found[2]
        pairs = re.findall(r'(\w+) = ("[^"]*"|\d+)', value) if value.startswith("{") else []
        values = [f"{name}={item.strip('"')}" for name, item in pairs] or [value.strip('"')]
        return " ".join(f"{flag} {shlex.quote(text.replace('±', '+-'))}" for text in values)

    return _KEY.sub(as_flags, message)
