"""Tables as xarray data."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edl_fem.results.columns import attributes, dimensions
from edl_fem.results.record import Table

if TYPE_CHECKING:
    from xarray import Dataset


def dataset(table_name: str, table: Table, undefined: dict[str, str] | None = None) -> Dataset:
    """A copy, so that editing it cannot change what is saved. `undefined` explains NaNs."""
    import xarray

    variables = {}
    for name, values in table.items():
        reason = {"undefined": undefined[name]} if undefined and name in undefined else {}
        axes = dimensions(table_name, table, name)
        variables[name] = (axes, values.copy(), attributes(name) | reason)
    return xarray.Dataset(variables)
