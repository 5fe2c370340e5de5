"""The solvent and the species dissolved in it."""

import math
import unicodedata
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, StrictStr, ValidationInfo, model_validator

from edl_fem.case import units
from edl_fem.case.base import Model
from edl_fem.case.limits import MAX_SPECIES
from edl_fem.case.presets import PRESETS
from edl_fem.constants import AVOGADRO
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, shown, suggestion
from edl_fem.parsing.quantity import ROOM_TEMPERATURE

# Results name their columns after these as well as after the ions.
_RESERVED_NAMES = ("salt", "dt")
_NAME_PUNCTUATION = " +-−⁺⁻_()[].^"
_LONGEST_NAME = 32
# Rounding only: across a wide gap, an excess of 1e-6 would rival the electrode's charge.
_NEUTRALITY = 1e-12


def _usable_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name).strip()
    usable = all(letter.isalnum() or letter in _NAME_PUNCTUATION for letter in name)
    if not (usable and name[:1].isalnum() and len(name) <= _LONGEST_NAME):
        raise InputError(
            f"{shown(name)} cannot name a column of the results. Start with a letter and use up "
            f'to {_LONGEST_NAME} letters, digits, spaces and + - _ ( ) [ ] . ^, such as "SO4 2-".'
        )
    if name.lower() in _RESERVED_NAMES:
        raise InputError(f"{shown(name)} is taken by a column of the results. Choose another name.")
    return name


class Ion(Model):
    """One dissolved species. Its charge is in elementary charges, and may be zero."""

    name: Annotated[StrictStr, AfterValidator(_usable_name)]
    charge: Annotated[int, units.whole_number(-10, 10)]
    concentration: units.Concentration
    diffusivity: units.Diffusivity
    diameter: units.Diameter | None = None
    heat_of_transport: units.MolarEnergy = 0.0
    activation_energy: units.MolarEnergy = 0.0


class Electrolyte(Model):
    """A neutral solution. `conductivity` scales all the diffusivities to match it.

    Two more keys are accepted: `preset` supplies every key that is not given, and
    `concentration` sets both ions of a single salt.
    """

    _shorthands: ClassVar[tuple[str, ...]] = ("preset", "concentration")

    ions: tuple[Ion, ...]
    relative_permittivity: units.Permittivity
    ion_diameter: units.Diameter | None = None
    solvent_diameter: units.Diameter | None = None
    heat_capacity: units.HeatCapacity
    thermal_conductivity: units.ThermalConductivity
    permittivity_temperature_coefficient: units.PerKelvin = 0.0
    reference_temperature: units.Temperature = ROOM_TEMPERATURE
    conductivity: units.Conductivity | None = Field(default=None, kw_only=True)

    @classmethod
    def preset(cls, name: str, /, **overrides: object) -> Self:
        """A ready electrolyte, such as `preset("paper", concentration="0.1 M")`."""
        return cls._checked({**overrides, "preset": name}, root=cls.__name__)

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthands(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return data
        keys = dict(data)
        if "preset" in keys:
            keys = _over_preset(keys.pop("preset"), keys)
        if "concentration" in keys:
            try:
                salt = units.CONCENTRATION.read(keys.pop("concentration"), info.context)
            except InputError as error:
                raise KeyProblem(str(error), "concentration") from None
            keys["ions"] = _at_salt_concentration(keys.get("ions"), salt)
        return keys

    def _kept(self, changed: Collection[str]) -> dict[str, Any]:
        if "preset" in changed:
            return {}
        kept = dict(self)
        if "ion_diameter" in changed and all(ion.diameter for ion in self.ions):
            kept["ions"] = _without_diameters(self.ions)
        return kept

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.ions) > MAX_SPECIES:
            raise KeyProblem(
                f"{len(self.ions)} species are above the limit of {MAX_SPECIES}. Leave some out.",
                "ions",
            )
        self._check_names()
        self._check_neutrality()
        self._check_packing()
        return self

    def _check_names(self) -> None:
        names = [ion.name for ion in self.ions]
        for index, name in enumerate(names):
            if name in names[:index]:
                cause = f"{shown(name)} is used twice. Give each species its own name."
                raise KeyProblem(cause, "ions", index, "name")

    def _check_neutrality(self) -> None:
        charges = [ion.charge * ion.concentration / 1000 for ion in self.ions]
        positive = sum(charge for charge in charges if charge > 0)
        negative = -sum(charge for charge in charges if charge < 0)
        if positive == negative == 0:
            raise KeyProblem(
                "there is no charged species. Give a cation and an anion with concentrations "
                "above zero.",
                "ions",
            )
        if not math.isclose(positive, negative, rel_tol=_NEUTRALITY):
            raise KeyProblem(
                f"the salt is not neutral: charge times concentration adds up to {positive:.13g} M "
                f"for the cations and {negative:.13g} M for the anions. Make the two equal; for a "
                "single salt, electrolyte.concentration sets both.",
                "ions",
            )

    def _check_packing(self) -> None:
        filled = 0.0
        for index, ion in enumerate(self.ions):
            diameter = ion.diameter or self.ion_diameter
            if diameter is None and ion.concentration > 0:
                cause = "is missing. Give it here, or give electrolyte.ion_diameter for all ions."
                raise KeyProblem(cause, "ions", index, "diameter")
            filled += AVOGADRO * ion.concentration * (diameter or 0.0) ** 3
        if filled >= 1:
            most = max(self.ions, key=lambda ion: ion.concentration)
            raise KeyProblem(
                f"the ions overfill the lattice: they would take {filled:.0%} of the volume. "
                f"Lower the concentrations ({most.name} below "
                f"{most.concentration / filled / 1000:.4g} M, the others in proportion), "
                "or use a smaller diameter.",
                "ions",
            )


def _over_preset(name: object, keys: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(name, str) or name not in PRESETS:
        raise KeyProblem(f"{shown(name)} is not known. {suggestion(name, PRESETS)}", "preset")
    preset = dict(PRESETS[name])
    if keys.get("ion_diameter") is not None:
        preset["ions"] = _without_diameters(preset["ions"])
    return preset | keys


def _without_diameters(ions: Collection[Any]) -> list[dict[str, Any]]:
    return [dict(ion) | {"diameter": None} for ion in ions]


def _at_salt_concentration(ions: Any, salt: float) -> list[dict[str, Any]]:
    """The ions of `salt` mol/m³ of formula units. Uncharged species stay as they are."""
    try:
        tables = [dict(ion) for ion in ions]
        anion, cation = sorted(
            (t for t in tables if int(t["charge"])), key=lambda t: int(t["charge"])
        )
        minus, plus = -int(anion["charge"]), int(cation["charge"])
    except (TypeError, ValueError, KeyError, OverflowError):
        minus = plus = 0
    if minus <= 0 or plus <= 0:
        raise KeyProblem(
            "needs a single salt: one cation and one anion, each with its charge. "
            "For a mixture, give each ion its own concentration instead.",
            "concentration",
        )
    for ion, count in ((cation, minus), (anion, plus)):
        ion["concentration"] = f"{salt * (count // math.gcd(plus, minus))!r} mol/m^3"
    return tables
