"""What a column holds, and in which unit, from its heading."""

import contextlib
import math
import re
import unicodedata
from dataclasses import dataclass, replace

from edl_fem.parsing.quantity import UnitError, unit_size

# The SI units that each quantity may come in, and the name that its array then takes.
VARIABLES = {
    "time": {"s": "time_s"},
    "voltage": {"V": "voltage_V"},
    "current": {"A/m^2": "current_A_m2", "A": "current_A", "A/kg": "current_A_kg"},
    "temperature": {"K": "temperature_K"},
    "frequency": {"Hz": "frequency_Hz"},
    "Z_real": {"ohm": "Z_real_ohm", "ohm m^2": "Z_real_ohm_m2"},
    "Z_imag": {"ohm": "Z_imag_ohm", "ohm m^2": "Z_imag_ohm_m2"},
    "Z_modulus": {"ohm": "Z_modulus_ohm", "ohm m^2": "Z_modulus_ohm_m2"},
    "Z_phase": {"rad": "Z_phase_rad"},
}
_BASIC = {"time": "s", "voltage": "V", "current": "A/m^2"}
_NAMES = {
    "time": r"t|.*\btime\b.*",
    "voltage": r"[uve]|ewe|ecell|.*\b(voltage|potential)\b.*",
    "current": r"[ij]|.*\bcurrent\b.*",
}
_FURTHER_NAMES = {
    "time": r"date|datetime|timestamp|(test|total|step)time",
    "temperature": r"t ?\d*|.*\btemp(erature)?\d*\b.*",
    "frequency": r"f|freq|.*\bfrequency\b.*",
}
_IMPEDANCE_NAMES = {
    "Z_real": r"z'|z?re(al)?(z|part)?|zr|z1",
    "Z_imag": r"z''|z?im(ag(inary)?)?(z|part)?|zi|z2",
    "Z_modulus": r"\|z\||z|zmod(ulus)?|modz|modulus|magnitude",
    "Z_phase": r"z?phase(z|angle)?|zphz|phi",
}
_LONGEST_HEADING = 120
# µ, ° and Ω as they come out of East Asian and DOS code pages, or after an editor has lost them.
_GARBLED = (
    (r"¦Ì|[ƒ\x83]Ê|¥ì|Âµ|^[æ?\ufffd](?=[AVs]\b)", "µ"),
    (r"¡æ|¡É|\x81\x8e|^(?:Â°|¡ã|\x81\x8b|[ø¡?\ufffd])C$", "°C"),
    (r"¦¸|[ƒ\x83]¶|¥Ø|Î©|[Ùω]", "Ω"),
    (r"(?<=m)(?:Â²|[˛ý?\ufffd])$", "2"),
)
_PREFIXES = {"": 1.0, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_OHMS = re.compile(r"([μumkKMG]?) ?(?:Ω|(?i:ohms?)|[?\ufffd])(?:[ _.*·⋅-]*([cm]?m)\^?2)?")


@dataclass(frozen=True)
class Column:
    """A cell times `size`, plus `offset`, is in the SI `unit`. Without a usable unit, no `size`.

    `named` says that the name tells the quantity, and not just the unit. `basic` marks a plainly
    written time, voltage or current, which a waveform takes before any other.
    """

    index: int
    heading: str
    kind: str | None = None
    size: float | None = None
    unit: str = ""
    offset: float = 0.0
    named: bool = False
    basic: bool = False

    @property
    def variable(self) -> str:
        return VARIABLES[str(self.kind)][self.unit]

    @property
    def is_negated(self) -> bool:
        """Whether the heading announces minus the quantity, as -Im(Z) does."""
        return self.kind in ("Z_imag", "Z_phase") and bool(re.match("[-–]|minus", self.heading))


def describe(index: int, heading: str) -> Column:
    blank = Column(index, heading)
    if len(heading) > _LONGEST_HEADING:
        return blank
    if re.match(r"[-+.\d]", heading):
        return _as_impedance(blank) or blank
    basic = _as_basic(blank)
    return basic if basic.size else _as_impedance(blank) or _as_any(basic)


def with_unit(column: Column, kind: str, unit: str) -> Column:
    """The column as this quantity in this unit. It has no size if the two do not go together."""
    column = replace(column, kind=kind, size=None, unit="", offset=0.0)
    for garbled, meant in _GARBLED:
        unit = re.sub(garbled, meant, unit.strip())
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°"))
    if kind == "temperature":
        scale = re.sub(r"°|deg(rees?)?|\s", "", unit.lower())
        for names, size, offset in (
            (("k", "kelvin"), 1.0, 0.0),
            (("c", "celsius"), 1.0, 273.15),
            (("f", "fahrenheit"), 5 / 9, 273.15 - 160 / 9),
        ):
            if scale in names:
                return replace(column, size=size, unit="K", offset=offset)
    elif kind == "Z_phase":
        if re.fullmatch(r"°|deg(rees?)?|rad|[?\ufffd]", unit.lower()):
            return replace(column, size=1 if unit.lower() == "rad" else math.pi / 180, unit="rad")
    elif kind.startswith("Z_"):
        if found := _OHMS.fullmatch(unit):
            area = unit_size(f"{found[2]}2", "m^2") if found[2] else 1.0
            si_unit = "ohm m^2" if found[2] else "ohm"
            return replace(column, size=_PREFIXES[found[1]] * area, unit=si_unit)
    else:
        unit = re.sub(r"(?i)[ _]+(vs|versus)\b.*", "", unit)
        unit = re.sub("(?i)hz", "Hz", unit).replace("KHz", "kHz")
        spellings = [unit] if kind == "frequency" else [_recased(unit), unit]
        for spelling in spellings:
            for si_unit in VARIABLES[kind]:
                with contextlib.suppress(UnitError):
                    return replace(column, size=unit_size(spelling, si_unit), unit=si_unit)
    return column


def has_basic_unit(column: Column) -> bool:
    return column.basic and _as_basic(Column(column.index, column.heading)).size is not None


def unit_in(heading: str) -> str:
    return _split(heading)[1]


def words(heading: str) -> str:
    """The name without its unit, in lower case and with spaces for punctuation."""
    return _words(_split(heading)[0])


def _as_basic(column: Column) -> Column:
    name, unit = _name_and_unit(column.heading)
    named = _named(name, _NAMES)
    readings = [(named, _recased(unit))] if named else []
    for kind, spelling in [*readings, *((kind, unit) for kind in _BASIC)]:
        with contextlib.suppress(UnitError):
            size = unit_size(spelling, _BASIC[kind])
            return Column(
                column.index, column.heading, kind, size, _BASIC[kind], 0, kind == named, True
            )
    return replace(column, kind=named, named=bool(named), basic=bool(named))


def _as_any(column: Column) -> Column:
    name, unit = _split(column.heading)
    named = [kind for names in (_NAMES, _FURTHER_NAMES) if (kind := _named(name, names))]
    for kind in [*named, "voltage", "current", "frequency"]:
        if (found := with_unit(column, kind, unit)).size:
            return replace(found, named=kind in named, basic=column.basic and kind == column.kind)
    if column.kind is None:
        # In "Total Time", the last word is not a unit.
        whole = (_named(column.heading, names) for names in (_NAMES, _FURTHER_NAMES))
        if kind := next(filter(None, [*named, *whole]), None):
            return replace(column, kind=kind, named=True)
    return column


def _as_impedance(column: Column) -> Column | None:
    heading = re.sub(r"\([ab]\)", "", column.heading.replace("（", "(").replace("）", ")"))
    compound = re.fullmatch(r"(?i)(.*?)[ _]+(.?ohms?(?:_.?m2)?)", heading)
    for name, unit in ((heading, ""), _split(heading), *([compound.groups()] if compound else [])):
        name = re.sub("[′’]", "'", re.sub('["″”]', "''", name.lower()))
        name = re.sub(r"^(-|–|minus)|[\s_()]|impedance", "", name)
        for kind, names in _IMPEDANCE_NAMES.items():
            if re.fullmatch(names, name):
                found = with_unit(replace(column, named=True), kind, unit)
                if found.size or not unit or "'" in name:
                    return found
    return None


def _named(name: str, names: dict[str, str]) -> str | None:
    return next((kind for kind, known in names.items() if re.fullmatch(known, _words(name))), None)


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().lower()


def _recased(unit: str) -> str:
    """Headers get recased, and none means megaseconds or megavolts by TIME (MS) or E (MV)."""
    return re.sub(r"\b(\w?)([av])\b", lambda found: found[1] + found[2].upper(), unit.lower())


def _split(heading: str) -> tuple[str, str]:
    """Name and unit, where the name may have brackets of its own or the unit a reference."""
    heading = re.sub(r"^(WE|CE|RE)\((\d)\)\.", r"\1\2 ", heading)
    if found := re.fullmatch(r"(.*\))\s*(?:/(.*)|[(\[](.*)[)\]])", heading):
        return found[1], found[2] or found[3] or ""
    if found := re.fullmatch(r"(.*)_(\w?A)_(?:per_)?(k?g)", heading):
        return found[1], f"{found[2]}/{found[3]}"
    if found := re.fullmatch(
        r"(?i)([^(\[]*?(?:[ /_]m?V|[(\[]m?V[)\]]))[ _]+(?:vs|versus)\b.*", heading
    ):
        heading = found[1]
    return _name_and_unit(heading)


def _name_and_unit(heading: str) -> tuple[str, str]:
    if found := re.fullmatch(r"(.*?)[(\[（](.*)[)\]）]", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"(.*)_(\w?A)_(?:per_)?(\w?m2)", heading):
        return found[1], f"{found[2]}/{found[3]}"
    if found := re.fullmatch(r"(.*?)[ _/,]+(\w?A[ /].*)", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"([^/]*)/(.*)", heading):
        return found[1], found[2]
    if found := re.fullmatch(r"(.*)[ _]([^ _]+)", heading):
        # In flux_mol_m2_s the last word is only a part of the unit.
        compound = re.search(r"[ _](per|[cm]?m[23]|[VK])$", found[1])
        return (heading, "") if compound else (found[1], found[2])
    return heading, ""
