"""Tables and instrument exports become arrays with units. Waveforms read through it too."""

from edl_fem.measurements.corners import simplify
from edl_fem.measurements.measurement import Measurement, read_measurement
from edl_fem.measurements.noise import noise_of
from edl_fem.measurements.options import READING_KEYS

__all__ = ["READING_KEYS", "Measurement", "noise_of", "read_measurement", "simplify"]
