"""The immutable base of every input class."""

from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from edl_fem.case.amounts import Amount
from edl_fem.errors import InputError
from edl_fem.parsing.messages import KeyProblem, explain, shown, suggestion

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_ALWAYS_LISTED = ("kind", "step", "stern_thickness", "stern_relative_permittivity")


def _own(names: Iterable[str]) -> list[str]:
    """Keep pydantic's members out of completion and help: some skip the checks of the input."""
    borrowed = {name for name in dir(BaseModel) if not name.startswith("_")}
    return [name for name in names if name not in borrowed]


def _units(model: Any) -> list[object]:
    return [_unit(value) for value in model.__dict__.values()]


def _unit(value: object) -> object:
    if isinstance(value, tuple) and value and isinstance(value[0], Amount):
        return [_unit(item) for item in value]
    return value.unit if isinstance(value, Amount) and value else None


class _Constructor(ModelMetaclass):
    def __dir__(cls) -> list[str]:
        return _own(super().__dir__())

    # Overriding __init__ instead would make pydantic drop the context of nested tables.
    def __call__(cls: Any, /, *args: Any, **keys: Any) -> Any:
        names = [name for name, field in cls.model_fields.items() if not field.kw_only]
        if len(args) > len(names):
            raise InputError(f"{cls.__name__}: too many values. It takes {', '.join(names)}.")
        for name, value in zip(names, args, strict=False):
            if name in keys:
                raise InputError(f"{cls.__name__}.{name}: is given twice. Give it once.")
            keys[name] = value
        return cls._checked(keys, root=cls.__name__)


class Model(BaseModel, metaclass=_Constructor):
    """A table of the case. Fields may be positional, unless they are marked `kw_only`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Keys that are accepted on input and expanded into fields.
    _shorthands: ClassVar[tuple[str, ...]] = ()

    if TYPE_CHECKING:
        # Attributes are floats, but arguments may also be strings or pint quantities.
        def __init__(self, *args: object, **keys: object) -> None: ...

    else:

        def __setattr__(self, name, value):
            if not name.startswith("_"):
                raise AttributeError(
                    f"{type(self).__name__}.{name} cannot be changed. "
                    "Make a new object, or use Case.replace."
                )
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return _own(super().__dir__())

    def __repr_args__(self) -> Iterable[tuple[str | None, Any]]:
        return [pair for pair in super().__repr_args__() if self._is_listed(str(pair[0]))]

    def _is_listed(self, key: str) -> bool:
        """Keys that go by name only are left out while unset, so that adding one changes no dict.

        An unfinished sweep is recognised by the dicts of its cases.
        """
        field = type(self).model_fields[key]
        if not field.kw_only or key in _ALWAYS_LISTED:
            return True
        return bool(getattr(self, key) != field.get_default(call_default_factory=True))

    def __eq__(self, other: object) -> bool:
        # As floats, 3 A and 3 A/m² are equal.
        return super().__eq__(other) is True and _units(self) == _units(other)

    @classmethod
    def _checked(cls, data: object, root: str = "", **context: object) -> Self:
        try:
            return cls.model_validate(data, context=context)
        except ValidationError as error:
            raise explain(error, root) from None
        except RecursionError:
            raise InputError("The case is nested too deeply. Use fewer levels.") from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    fields = cls.model_fields
                    names = sorted(fields, key=lambda name: bool(fields[name].kw_only))
                    advice = suggestion(key, [*names, *cls._shorthands])
                    raise KeyProblem(f"unknown key. {advice}", str(key)[:60])
        return data

    def _kept(self, changed: Collection[str]) -> dict[str, Any]:
        """The keys that carry over to a copy in which `changed` get new values."""
        return dict(self)


def classes_by_tag(union: Any, tag: str) -> dict[str, type[Model]]:
    return {member.model_fields[tag].default: member for member in get_args(union)}


def tagged(tag: str, classes: Mapping[str, type[Model]]) -> PlainValidator:
    """Validate a table as the one of `classes` that its `tag` key names."""

    def choose(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, tuple(classes.values())):
            return value
        if not isinstance(value, Mapping):
            names = ", ".join(member.__name__ for member in classes.values())
            raise InputError(
                f"{shown(value)} cannot be used. Give a table with a '{tag}' key, "
                f"or in Python one of {names}."
            )
        if tag not in value:
            raise KeyProblem(f"is missing. Choose from: {', '.join(classes)}.", tag)
        name = value[tag]
        if not isinstance(name, str) or name not in classes:
            raise KeyProblem(f"{shown(name)} is not known. {suggestion(name, classes)}", tag)
        return classes[name].model_validate(value, context=info.context)

    return PlainValidator(choose)
