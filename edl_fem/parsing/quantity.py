"""Read a number with a unit, as people write it, into SI."""

import contextlib
import functools
import math
import numbers
import re
import unicodedata
from typing import Any, Self

from edl_fem.constants import FARADAY, GAS_CONSTANT
from edl_fem.errors import InputError
from edl_fem.parsing.messages import shown

ROOM_TEMPERATURE = 298.15

# pint's full registry takes half a second to build and reads kT as kilotesla.
# Energies per particle are molar here, so that kT/e is a voltage and kT an energy per mole.
_DEFINITIONS = f"""
femto- = 1e-15 = f-
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
meter = [length] = m = metre
second = [time] = s = sec
gram = [mass] = g
ampere = [current] = A = amp
kelvin = [temperature] = K
mole = [substance] = mol
percent = 0.01
micron = 1e-6 * meter
angstrom = 1e-10 * meter
liter = 1e-3 * meter ** 3 = L = l = litre
molar = 1e3 * mole / meter ** 3 = M
minute = 60 * second = min
hour = 3600 * second = h = hr
day = 86400 * second = d
hertz = 1 / second = Hz
joule = kilogram * meter ** 2 / second ** 2 = J
calorie = 4.184 * joule = cal
watt = joule / second = W
coulomb = ampere * second = C
volt = joule / coulomb = V
ohm = volt / ampere = _ = Ohm
siemens = 1 / ohm = S
farad = coulomb / volt
ampere_hour = ampere * hour = Ah
watt_hour = watt * hour = Wh
kT = {GAS_CONSTANT * ROOM_TEMPERATURE!r} * joule / mole = _ = kBT = RT
e = {FARADAY!r} * coulomb / mole = _ = F
electronvolt = e * volt = eV
"""

_LONGEST = 100
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SYMBOLS = str.maketrans(
    {"μ": "u", "−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "∕": "/", "º": "°", "˚": "°"}
    | {"Å": "angstrom", "%": "percent", "Ω": "ohm "}
)
_NUMBER = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+)| ?[x*] ?10\^([+-]?\d+))?(.*)", re.ASCII
)
_CELSIUS = re.compile(r"(?:° ?|deg ?)C\b|[Cc]elsius")
_FARAD = re.compile(r"\b([fpnumk]?)F\b")
# Names with one-digit powers and no other numbers: nothing that pint could take long over.
_PLAIN_UNIT = re.compile(r"(?:1/)?(?:[A-Za-z]++(?:\^-?[1-9](?!\d))?|[ */()])++")


class UnitError(InputError):
    """The text is not a quantity of the kind that was asked for."""


class ThermalValue(float):
    """An SI value that was written in kT, and so follows the temperature of its cell."""

    at_room_temperature: float

    def at(self, temperature: float) -> Self:
        return self.of(self.at_room_temperature, temperature)

    @classmethod
    def of(cls, at_room_temperature: float, temperature: float = ROOM_TEMPERATURE) -> Self:
        value = cls(at_room_temperature * (temperature / ROOM_TEMPERATURE))
        value.at_room_temperature = at_room_temperature
        return value


def to_si(value: Any, si_unit: str) -> tuple[float, bool]:
    """The finite SI value of a number, string or pint quantity, and whether it had a unit."""
    if isinstance(value, str):
        number, has_unit = _from_text(value, si_unit)
    elif isinstance(value, ThermalValue):
        number, has_unit = value, True
    elif hasattr(value, "m_as"):
        number, has_unit = _from_pint(value, si_unit), True
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number, has_unit = _as_float(value), False
    else:
        raise UnitError(f"{shown(value)} is not a number")
    if not math.isfinite(number):
        raise UnitError(f"{shown(value)} is not a finite number")
    return number, has_unit


def unit_size(unit: str, si_unit: str) -> float:
    """How many `si_unit` make one `unit`."""
    size, _ = to_si(f"1 {unit}", si_unit)
    if not unit.strip() or isinstance(size, ThermalValue):
        raise UnitError(f"{shown(unit)} is not a fixed unit")
    return size


def scaled(number: float, size: float) -> float:
    """The product without its rounding noise, so that 0.68 nm equals 0.68e-9."""
    return number if size == 1 else _rounded(number * size)


def _rounded(number: float) -> float:
    return float(f"{number:.15g}")


def _as_float(number: numbers.Real) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf


def _from_pint(quantity: Any, si_unit: str) -> float:
    units = f"{quantity.units:D}"
    # pint would take 1 rad/s for 1 Hz, and a rise of 25 degrees for 25 K.
    misleading = {"Hz": "radian|turn|revolution", "K": "delta_"}.get(si_unit)
    if not (misleading and re.search(misleading, units)):
        with contextlib.suppress(TypeError, ValueError):
            return _rounded(float(quantity.m_as(si_unit)))
    raise UnitError(f"{shown(str(quantity))} is not one value in {si_unit or 'no unit'}")


def _from_text(text: str, si_unit: str) -> tuple[float, bool]:
    found = _NUMBER.fullmatch(_tidy(text)) if len(text) <= _LONGEST else None
    if not found:
        raise UnitError(f"{shown(text)} does not start with a finite number")
    number = float(f"{found[1]}e{found[2] or found[3] or 0}")
    unit = found[4].strip()
    if not unit:
        return number, False
    if unit.startswith(","):
        raise UnitError(f"{shown(text)} has a comma; use a decimal point and no digit grouping")
    if si_unit == "K" and _CELSIUS.fullmatch(unit):
        return round(number + 273.15, 12), True
    try:
        size, follows_temperature = _conversion(unit, si_unit)
    except UnitError as error:
        raise UnitError(f"{shown(text)} {error}") from None
    value = scaled(number, size)
    return (ThermalValue.of(value) if follows_temperature else value), True


def _tidy(text: str) -> str:
    text = _SUPERSCRIPTS.sub(r"^\g<0>", text).translate(_SYMBOLS)
    text = unicodedata.normalize("NFKC", text).translate(_SYMBOLS)
    return " ".join(text.replace("**", "^").split())


@functools.lru_cache(maxsize=256)
def _conversion(unit: str, si_unit: str) -> tuple[float, bool]:
    unit = _CELSIUS.sub("K", unit)
    unit = re.sub(r"\bk_?B? ?\*? ?T\b", "kT", unit)
    unit = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit)
    unit = re.sub(r"\.(?=[A-Za-z])", "*", re.sub(r"^1? ?/", "1/", unit))
    if not _PLAIN_UNIT.fullmatch(unit) or re.search(r"\* *\*|/ */", unit):
        raise UnitError("is not one number followed by a unit")
    one, target = _one(unit), _one(_FARAD.sub(r"\1farad", si_unit)).units
    # F is Faraday's constant, as in RT/F, wherever that has the right dimension.
    if one.dimensionality != target.dimensionality:
        one = _one(_FARAD.sub(r"\1farad", unit))
    thermal_power = sum(power for name, power in one.unit_items() if name.endswith("kT"))
    if one.dimensionality != target.dimensionality or thermal_power not in (0, 1):
        raise UnitError("has the wrong dimension")
    try:
        return _rounded(one.m_as(target)), thermal_power == 1
    except OverflowError:
        raise UnitError("is not a finite number") from None


@functools.lru_cache(maxsize=256)
def _one(unit: str) -> Any:
    registry = _registry()
    try:
        return registry.Quantity(1.0, registry.parse_units(unit))
    except Exception:  # pint's parser raises a dozen unrelated types
        raise UnitError("has a unit that is not known (capitals matter)") from None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines())  # type: ignore[arg-type]
