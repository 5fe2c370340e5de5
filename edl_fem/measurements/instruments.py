"""The text exports of potentiostats and cyclers, recognised by their content."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from edl_fem.errors import InputError
from edl_fem.measurements.headings import Column, describe, with_unit
from edl_fem.measurements.options import Options, SetCurrent
from edl_fem.measurements.table import (
    HEADER_LINES,
    Row,
    Table,
    described,
    has_number,
    plain_table,
    split_rows,
)

_GAMRY_COLUMNS = {
    "T": "time",
    "Time": "time",
    "Vf": "voltage",
    "Vdc": "voltage",
    "Im": "current",
    "Temp": "temperature",
    "Freq": "frequency",
    "Zreal": "Z_real",
    "Zimag": "Z_imag",
}
_GAMRY_TABLE = re.compile(r"^(\w*CURVE)\d*\tTABLE.*\n", re.M)
_BY_CURRENT = (
    r"Chronopotentiometry|Galvanostatic|Constant Current|TAG\t(CHRONOP|PWR800_(DIS)?CHARGE)"
)
_BY_VOLTAGE = r"Voltammetry|Chronoamperometry|Amperometric|TAG\t(R?CV|LSV|CHRONOA)\b"


def find_table(text: str, options: Options) -> Table:
    top = text[:100_000].split("\n")[:HEADER_LINES]
    for read in (_gamry, _zview, _chi, _neware_in_layers):
        if table := read(text, top):
            break
    else:
        table = _by_its_headings(plain_table(text, options), top)
    if table.instrument in ("BioLogic", "Gamry", "CH Instruments"):
        title = "\n".join(line for line in top[:5] if not line.startswith(("File", "TITLE")))
        if re.search(_BY_CURRENT, title):
            table.control = "current"
        elif re.search(_BY_VOLTAGE, title):
            table.control = "voltage"
    return table


def _by_its_headings(table: Table, top: list[str]) -> Table:
    """BioLogic, NOVA, Arbin and Neware's flat exports are plain tables with known headings."""
    headings = {re.sub(r"[\s_<>]", "", column.heading).lower() for column in table.columns}
    if re.match(r"\W*(EC|BT)-Lab ASCII", top[0]) or headings & {"ewe/v", "ecell/v", "re(z)/ohm"}:
        return replace(table, instrument="BioLogic", time_format="month/day")
    if any(heading.startswith("we(1).") for heading in headings):
        return replace(table, instrument="Autolab NOVA")
    if "datapoint" in headings and "testtime(s)" in headings:
        return replace(table, instrument="Arbin")
    if "datapoint" in headings and headings & {"totaltime", "cumulativetime"}:
        return _neware(table)
    return table


def _gamry(text: str, top: list[str]) -> Table | None:
    tables = list(_GAMRY_TABLE.finditer(text)) if "EXPLAIN" in map(str.strip, top[:5]) else []
    if not tables:
        return None
    # The rest before an experiment has a clock of its own, and no current.
    main = [found for found in tables if found[1] != "OCVCURVE"] or tables
    curves, line, position = [], 1, 0
    for found in main:
        line, position = line + text.count("\n", position, found.end()), found.end()
        end = re.compile(r"^[A-Za-z]", re.M).search(text, position)
        curves.append((line, text[position : end.start() if end else None].split("\n")))
    header = [[cell.strip() for cell in row.split("\t")] for row in curves[0][1][:2]]
    if len(header) < 2:
        raise InputError("ends before its first row. The run may have been aborted at its start.")
    columns = []
    for index, (name, unit) in enumerate(zip(*header, strict=False)):
        column, kind = Column(index, f"{name} ({unit})" if name else ""), _GAMRY_COLUMNS.get(name)
        columns.append(with_unit(replace(column, named=True), kind, unit) if kind else column)

    def rows() -> Iterator[Row]:
        for first, lines in curves:
            if lines[0].split() != curves[0][1][0].split() and len(lines) > 2:
                raise InputError(f"line {first}: this curve has other columns than the first.")
            yield first, []
            for line, row in enumerate(lines[2:], first + 2):
                if row.strip():
                    yield line, [cell.strip() for cell in row.split("\t")]

    table = Table(columns, rows(), "\t", "Gamry")
    if len(main) < len(tables):
        table.notices.append("The open-circuit curve before the experiment is left out.")
    if re.search(r"^EXPERIMENTABORTED\tTOGGLE\tT", text, re.M):
        table.notices.append("The run was aborted. Its rows up to then are read.")
    return table


def _zview(text: str, top: list[str]) -> Table | None:
    """ZPlot's files, and those that Autolab and others write for ZView. The columns are fixed."""
    if not re.match(r"\W*(ZPLOT|Z60W|ZView)", top[0], re.I):
        return None
    header = next((line for line, row in enumerate(top, 1) if "Z'(a)" in row), None)
    if header is None:
        return None
    start = next((n for n, row in enumerate(top, 1) if row.startswith("End Comments")), header)
    start = max(start, header)
    first = next((row for row in top[start:] if row.strip()), "")
    delimiter = next((mark for mark in "\t;," if mark in first), " ")
    # Converters leave the bias at zero, whatever it was.
    bias = "Bias (V)" if top[0].startswith("ZPLOT") else "Bias"
    headings = f"Freq (Hz)|Ampl|{bias}|Time (s)|Z' (ohm)|Z'' (ohm)|GD|Err|Range".split("|")
    return Table(described(headings), split_rows(text, delimiter, start), delimiter, "ZView")


def _chi(text: str, top: list[str]) -> Table | None:
    if not any(re.match(r"\W*Instrument Model:\s*CHI", row) for row in top[:12]):
        return None
    # The results above the table take a few lines for each segment, so they can be long.
    header = re.search(r"^(?:Potential/V|Time/s\w*|Freq/Hz)([,\t;]| +).*", text, re.M)
    if not header:
        return None
    delimiter, preamble = header[1][0], text[: header.start()]
    columns = described(cell.strip() for cell in header[0].split(delimiter) if cell.strip())
    after = split_rows(text, delimiter, preamble.count("\n") + 1)
    rows = (row for row in after if not row[1][0].startswith("Segment"))
    # A chronopotentiogram may end in a second table, of the currents during its holds.
    rows_of_first = itertools.takewhile(lambda row: not row[1][0].startswith("Hold Time"), rows)
    table = Table(columns, rows_of_first, delimiter, "CH Instruments")

    def setting(name: str) -> float | None:
        found = re.search(rf"^{re.escape(name)} = -?(\d+\.?\d*(e[+-]?\d+)?)\W*$", preamble, re.M)
        return float(found[1]) if found else None

    table.scan_rate = setting("Scan Rate (V/s)")
    anodic, cathodic = setting("Anodic Current (A)"), setting("Cathodic Current (A)")
    if (
        anodic
        and cathodic
        and not (setting("High E Hold Time (s)") or setting("Low E Hold Time (s)"))
    ):
        table.current = SetCurrent(anodic, -cathodic)
    return table


def _neware_in_layers(text: str, top: list[str]) -> Table | None:
    """Rows of cycles, steps and records, each kind indented by one cell more than the last."""
    start = re.compile(r"(?i)\W*Cycle.?(?:Index|ID)\W*?([,;\t])")
    skip, found = next(((n, m) for n, row in enumerate(top) if (m := start.match(row))), (0, None))
    header = [cells for _, cells in split_rows(text, found[1], skip, skip + 6)][:3] if found else []
    if not found or len(header) < 3 or any(header[2][:2]) or any(map(has_number, header)):
        return None
    names = header[2]

    def rows() -> Iterator[Row]:
        step_type = ""
        for line, cells in itertools.islice(split_rows(text, found[1], skip), 3, None):
            if any(cells[:2]):
                # The first step of a cycle may share the cycle's row.
                step_type = next((cell for cell in cells if cell[:1].isalpha()), step_type)
            else:
                yield line, [step_type, *cells[1:]]

    return _neware(Table(described(["Step Type", *names[1:]]), rows(), found[1]))


def _neware(table: Table) -> Table:
    columns = [
        # The degree sign is lost outside China.
        replace(describe(column.index, "T (°C)"), heading=column.heading)
        if re.fullmatch(r"(?i)T1 ?[(（].{1,3}[)）]", column.heading)
        else column
        for column in table.columns
    ]
    kinds = [column.index for column in columns if column.heading in ("Step Type", "Step Name")]
    currents = [column.index for column in columns if column.kind == "current"]

    def rows() -> Iterator[Row]:
        """Some versions give the size of the current, and leave its sign to the kind of step."""
        for line, cells in table.rows:
            if any("DChg" in cell for index in kinds for cell in cells[index : index + 1]):
                for index in currents:
                    if index < len(cells) and cells[index][:1].isdecimal():
                        cells[index] = f"-{cells[index]}"
            yield line, cells

    return replace(table, columns=columns, rows=rows(), instrument="Neware")
