"""What the steps that take time share."""

from pydantic import Field

from edl_fem.case import units
from edl_fem.case.base import Model


class TimedStep(Model):
    """The step ends early, with a notice, if the cell reaches `max_temperature`."""

    max_temperature: units.Temperature | None = Field(default=None, kw_only=True)
