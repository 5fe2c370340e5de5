"""One experiment beside the model's run of it: its table, its misses and its charts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from edl_fem.plots.chart import Chart, Curve, Line, color, in_lab_axes
from edl_fem.results.record import Table
from edl_fem.results.style import in_lab_units
from edl_fem.studies.fit.replay import Replay
from edl_fem.studies.fit.responses import Response, Spectrum, Temperature, rms

_UNITS = {
    "voltage_V": "V",
    "current_A": "A",
    "current_A_m2": "A/m^2",
    "current_A_kg": "A/kg",
    "temperature_K": "K",
    "Z_ohm": "ohm",
    "Z_ohm_m2": "ohm m^2",
}
_DATA = "#8c8c8c"
_LOG_TIME = "On a logarithmic time axis"


@dataclass(frozen=True)
class Overlay:
    replay: Replay
    model: Table

    @property
    def rms(self) -> float:
        return rms(self.replay.responses[0].misses(self.model))

    @property
    def temperature_rms(self) -> float:
        heat = self.replay.responses[1:]
        return rms(heat[0].misses(self.model)) if heat else math.nan

    @property
    def rows(self) -> int:
        return len(self.replay.responses[0].measured)

    @property
    def misses_text(self) -> str:
        return ", ".join(self._miss_text(response) for response in self.replay.responses)

    def _miss_text(self, response: Response) -> str:
        miss = rms(response.misses(self.model))
        if isinstance(response, Spectrum):
            return f"{100 * miss:.3g}% of |Z|"
        return in_lab_units(miss, _UNITS[response.name], 3)

    def table(self) -> Table:
        """The rows that count: what was measured, and beside it the model's as `model_…`."""
        table = dict(self.replay.data)
        for response in self.replay.responses:
            for prefix, values in (("", response.measured), ("model_", response.model(self.model))):
                if isinstance(response, Spectrum):
                    table[prefix + response.name.replace("Z", "Z_real")] = values.real
                    table[prefix + response.name.replace("Z", "Z_imag")] = values.imag
                else:
                    table[prefix + response.name] = np.full(self.rows, np.nan)
                    table[prefix + response.name][_rows(response)] = values
        return table

    def charts(self) -> list[Chart]:
        """Three for each response: two overlays, then the residuals."""
        main, *heat = self.replay.responses
        if isinstance(main, Spectrum):
            return self._spectrum_charts(main)
        times, model = self.replay.data["time_s"], main.model(self.model)
        charts = [self._pair(self.replay.name, times, main.measured, model, "Time", "s", main)]
        if main.kind == "current":
            volts = self.replay.data["voltage_V"]
            charts.append(
                self._pair("Against voltage", volts, main.measured, model, "Voltage", "V", main)
            )
        else:
            # A curve that looks straight hides its ohmic drop and creep in the first moments.
            charts.append(
                self._pair(_LOG_TIME, times, main.measured, model, "Time", "s", main, True)
            )
        charts.append(self._residuals(times, main))
        for response in heat:
            at, model = times[_rows(response)], response.model(self.model)
            charts += [
                self._pair(self.replay.name, at, response.measured, model, "Time", "s", response),
                self._pair(_LOG_TIME, at, response.measured, model, "Time", "s", response, True),
                self._residuals(at, response),
            ]
        return charts

    def _pair(
        self,
        title: str,
        x: np.ndarray,
        measured: np.ndarray,
        model: np.ndarray,
        x_label: str,
        x_unit: str,
        response: Response,
        log_x: bool = False,
    ) -> Chart:
        curves = [Curve(x, measured, "Measured", _DATA), Curve(x, model, "Model", color(1), "dash")]
        chart = Chart(title, x_label, response.kind.capitalize(), curves, log_x=log_x)
        return in_lab_axes(chart, x_unit, _UNITS[response.name])

    def _residuals(self, times: np.ndarray, response: Response) -> Chart:
        curves = [Curve(times, response.misses(self.model))]
        title = f"Residuals: {self._miss_text(response)} rms"
        return in_lab_axes(
            Chart(title, "Time", "Model − measured", curves), "s", _UNITS[response.name]
        )

    def _spectrum_charts(self, response: Spectrum) -> list[Chart]:
        hertz, unit = self.replay.data["frequency_Hz"], _UNITS[response.name]
        sides: list[tuple[np.ndarray, str, str, Line]] = [
            (response.measured, "Measured", _DATA, "markers"),
            (response.model(self.model), "Model", color(1), "solid"),
        ]
        nyquist = [Curve(z.real, -z.imag, name, shade, line) for z, name, shade, line in sides]
        parts = [
            Curve(hertz, np.abs(part(z)), name if part is np.real else "", shade, line)
            for z, name, shade, line in sides
            for part in (np.real, np.imag)
        ]
        size, phase = 100 * response.residuals(self.model)
        misses = [
            Curve(hertz, size, "Size", color(0), "points"),
            Curve(hertz, phase, "Phase", color(2), "points"),
        ]
        title = f"Residuals: {self._miss_text(response)} rms"
        return [
            in_lab_axes(Chart(self.replay.name, "Z′", "−Z″", nyquist, nyquist=True), unit, unit),
            in_lab_axes(
                Chart("Against frequency", "Frequency", "Z′ and |Z″|", parts, True, True),
                "Hz",
                unit,
            ),
            in_lab_axes(Chart(title, "Frequency", "Model − measured (%)", misses, True), "Hz", "1"),
        ]


def _rows(response: Response) -> np.ndarray | slice:
    return response.rows if isinstance(response, Temperature) else slice(None)
