"""What the figure, the report and the printed summary show."""

import base64
import json
import re
from html.parser import HTMLParser

import matplotlib
import numpy as np
import plotly.graph_objects
import pytest
from rc_circuit import RATE, C, case_with, cycling, everything, stopped, voltammetry

import edl_fem as edl
from edl_fem.case.protocol import STEPS
from edl_fem.plots.chart import MAX_POINTS, outline
from edl_fem.plots.profile_panels import profile_panels
from edl_fem.results.description import description
from edl_fem.results.style import PALETTE, in_lab_units

HOSTILE = r"</script><img src=x>$\oops$"


def report_of(record, tmp_path):
    edl.Result(record).report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    plots = json.loads(re.search('id="plots">(.*?)</script>', page)[1])
    titles = re.findall("<figcaption>(.*?)</figcaption>", page)
    return page, dict(zip(titles, plots, strict=True))


def ragone_record():
    record = cycling()
    record.geometry |= {"reference_area_m2": 2.0, "electrode_mass_kg": 1e-3}
    record.ragone = {
        "power_W": np.array([1.0, 10.0, 1e9]),
        "energy_J": np.array([3.6, 1.8, 0.0]),
        "duration_s": np.array([3.6, 0.18, 0.0]),
        "step": np.array([1, 1, 1]),
    }
    return record


def unpacked(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])


def hostile_record():
    record = everything()
    electrolyte = record.case.electrolyte
    ions = (electrolyte.ions[0].model_copy(update={"name": HOSTILE}), electrolyte.ions[1])
    electrolyte = electrolyte.model_copy(update={"ions": ions})
    record.case = record.case.model_copy(update={"electrolyte": electrolyte})
    record.profiles[f"{HOSTILE}_mol_m3"] = record.profiles.pop("Na⁺_mol_m3")
    record.status, record.message, record.notices = "failed", HOSTILE, [HOSTILE]
    return record


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (0.368, "F/m^2", "36.8 µF/cm²"),
        (140, "A/m^2", "14 mA/cm²"),
        (4e-6, "ohm m^2", "40 mΩ cm²"),
        (-1.75e-3, "K", "-1.75 mK"),
        (0.9999, "V", "0.9999 V"),
        (5300, "mol/m^3", "5.3 M"),
        (7200, "s", "7200 s"),
        (16672.0, "K/s", "16670 K/s"),
        (-0.0, "K", "0 K"),
        (np.nan, "K", "undefined"),
    ],
)
def test_lab_units(value, unit, shown):
    assert in_lab_units(value, unit) == shown


def test_printing_gives_the_lab_figures():
    text = str(edl.Result(cycling()))
    for expected in ("39.2 µC/cm²", "38.4 µF/cm²", "40 mΩ cm²", "92.3%", "1e-13"):
        assert expected in text


def test_the_style_ends_with_its_block():
    before = matplotlib.rcParams["axes.prop_cycle"]
    with edl.plot_style():
        assert matplotlib.rcParams["axes.prop_cycle"].by_key()["color"] == list(PALETTE)
    assert matplotlib.rcParams["axes.prop_cycle"] == before


def test_the_figure_shows_nanometre_layers_and_users_text_as_typed(tmp_path):
    record = hostile_record()
    record.impedance = record.capacitance = record.maps = {}
    figure = edl.Result(record).plot(tmp_path / "figure.svg")
    axes = {axes.get_title("left"): axes for axes in figure.axes}
    assert axes["Voltammogram"].get_ylabel() == "Current (mA/cm²)"
    assert axes["Voltammogram"].lines[0].get_ydata().max() == pytest.approx(C * RATE / 10)
    ions = axes["Ions at the working electrode"]
    assert ions.get_xlabel().endswith("(nm)")
    assert 1 < ions.get_xlim()[1] < 20
    assert figure.get_suptitle().startswith("INCOMPLETE")
    # Read as mathematics, the ion's name would have stopped the drawing.
    assert "oops" in (tmp_path / "figure.svg").read_text("utf-8")


def test_snapshots_late_in_a_long_run_are_told_apart():
    record = everything()
    for table in (record.timeseries, record.profiles):
        table["time_s"] = table["time_s"] + 20
    curves = next(profile_panels(record)).curves
    times = {float(curve.name.partition(" s,")[0]) for curve in curves}
    assert len(times) == len({curve.color for curve in curves}) > 1


def test_a_verification_has_its_own_section(tmp_path):
    record = voltammetry()
    errors = {"timeseries": {"charge": 1.46e-6}}
    record.solver["verification"] = {"tolerance": 1e-5, "unknowns": 1252, "errors": errors}
    before, section = report_of(record, tmp_path)[0].split("<h2>Verification</h2>")
    assert "1,252 unknowns" in section and ">1.5e-06" in section
    assert "Verification" not in before
    errors["cycles"] = {"chi": 0.02}
    record.solver["verification"] |= {"passed": False, "verdict": "NOT VERIFIED: chi is off."}
    assert str(edl.Result(record)).endswith("\nNOT VERIFIED: chi is off.")
    page = report_of(record, tmp_path)[0]
    assert "<h2>Verification</h2><p>NOT VERIFIED" in page and 'class="status good"' not in page


def test_an_unknown_picture_format_is_refused(tmp_path):
    with pytest.raises(edl.InputError, match=r"\.png"):
        edl.Result(stopped(voltammetry(), 0)).plot(tmp_path / "figure.doc")
    assert not list(tmp_path.iterdir())


def test_the_report_has_the_plots_that_apply(tmp_path):
    page, plots = report_of(everything(), tmp_path)
    assert "Voltammetry from 0 V to 1 V at 20 kV/s, 2 cycles" in page
    assert {"Voltammogram", "Charge curves", "Bode phase", "Bode modulus"} < set(plots)
    assert plots["Potential at 150 µs"]["data"][0]["type"] == "heatmap"
    spiral = plots["Current, voltage and temperature"]
    assert spiral["data"][0]["type"] == "scatter3d"
    assert len(unpacked(spiral["flat"]["data"][1]["x"])) == len(unpacked(spiral["data"][0]["x"]))
    nyquist = next(plot for title, plot in plots.items() if title.startswith("Nyquist"))
    assert nyquist["layout"]["xaxis"]["title"]["text"] == "Z′ (mΩ cm²)"
    assert unpacked(nyquist["data"][0]["x"]) == pytest.approx(40)
    assert unpacked(nyquist["data"][0]["y"]).min() > 0
    assert not {"Voltammogram", "Bode phase"} & set(report_of(cycling(), tmp_path)[1])


@pytest.mark.parametrize("record", [everything, ragone_record])
def test_plotly_accepts_every_plot(record, tmp_path):
    for plot in report_of(record(), tmp_path)[1].values():
        for view in (plot, plot.get("flat", plot)):
            figure = plotly.graph_objects.Figure(view["data"], view["layout"])
            assert len(figure.data) == len(view["data"]) > 0
    with pytest.raises(ValueError, match="Invalid property"):
        plotly.graph_objects.Figure(plot["data"], plot["layout"] | {"xaxsi": {}})


def test_a_cell_with_an_area_and_a_mass_is_shown_in_totals(tmp_path):
    page, plots = report_of(ragone_record(), tmp_path)
    assert plots["Current"]["layout"]["yaxis"]["title"]["text"] == "Current (kA)"
    assert unpacked(plots["Current"]["data"][0]["y"]).max() == pytest.approx(10)
    assert "2 µΩ for the cell" in page
    ragone = plots["Ragone plot of the cell, per mass of both electrodes"]
    assert ragone["layout"]["yaxis"]["title"]["text"] == "Energy (Wh/kg)"
    assert unpacked(ragone["data"][0]["y"]) == pytest.approx([1, 0.5])
    assert ragone["layout"]["xaxis"]["title"]["text"] == "Power (kW/kg)"
    assert unpacked(ragone["data"][0]["x"]) == pytest.approx([1, 10])


def test_the_nyquist_plot_starts_at_zero_and_no_legend_covers_a_curve(tmp_path):
    record = everything()
    record.timeseries = record.profiles = record.pore_profiles = record.maps = {}
    figure = edl.Result(record).plot(tmp_path / "figure.png")
    nyquist = next(axes for axes in figure.axes if axes.get_title("left").startswith("Nyquist"))
    assert nyquist.get_xlim()[0] == nyquist.get_ylim()[0] == 0
    figure.draw_without_rendering()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert len(legends) == 4
    assert not any(legend.overlaps(axes.bbox) for legend in legends for axes in figure.axes)


def test_every_kind_of_step_is_put_in_words():
    ramp = {"control": "current", "times": [0, 90], "values": [0, 1]}
    said = {
        edl.CV(1, 0.1, start=0.5, direction="down"): "starting at 500 mV, downward first",
        edl.Cycling("3 A", 2.7, 1.35, 2): "Cycling from 1.35 V to 2.7 V at 3 A, 2 cycles",
        edl.Hold(3, "30 min", until="1 mA"): "Hold 3 V for 30 min or until 1 mA",
        edl.Current("-1 mA/cm2", until=0): "Discharge at 1 mA/cm² until 0 V",
        edl.Power("5 W", 1, max_temperature="60 °C"): "Charge at 5 W for 1 s, or until 60 °C",
        edl.Load("2 kohm", 1): "Load of 2 kΩ for 1 s",
        edl.Repeat([edl.Rest(1), edl.Equilibrate(2)], 3): "[Rest for 1 s; Start from equilibrium",
        edl.Waveform(**ramp): "Replay the current of 2 points for 90 s",
        edl.Waveform(**ramp, high=2): "for 90 s or until 2 V",
        edl.Impedance([0.01, 1e3]): "Impedance from 10 mHz to 1 kHz at 0 V",
        edl.Capacitance(1): "Equilibrium capacitance from 0 V to 1 V",
        edl.Ragone(2, 1, ["1 W", "9 W"]): "Ragone analysis from 2 V to 1 V at 1 W to 9 W",
    }
    assert {type(step) for step in said} | {edl.Rest, edl.Equilibrate} == {*STEPS.values()}
    for step, words in said.items():
        case = case_with([step], edl.Planar(gap="2 um", area="1 cm2"))
        assert words in dict(description(case, {}))["Step 1"]


def test_each_spectrum_is_summarised():
    record = everything()
    second = record.impedance | {"step": record.impedance["step"] + 2}
    second |= {"Z_real_ohm_m2": 2 * second["Z_real_ohm_m2"], "voltage_V": 2 * second["voltage_V"]}
    record.impedance = {name: np.r_[record.impedance[name], second[name]] for name in second}
    text = str(edl.Result(record))
    assert re.search("at 500 mV, Z′ +40 mΩ", text) and re.search("at 1 V, Z′ +80 mΩ", text)


@pytest.mark.parametrize(
    ("residual", "verdict"), [(2e-6, "2e-06: good"), (0.2, "0.2: POOR"), (np.nan, "not checked")]
)
def test_each_balance_has_a_verdict(residual, verdict):
    record = voltammetry()
    record.balances["first_law_residual"] = residual
    assert re.search(f"First-law residual +{verdict}", str(edl.Result(record)))


def test_the_report_fetches_nothing_and_keeps_text_as_text(tmp_path):
    page, plots = report_of(hostile_record(), tmp_path)
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert [tag for tag, _ in tags].count("script") == 3
    assert not [tag for tag, attributes in tags if {"src", "href"} & set(attributes)]
    names = [trace["name"] for trace in plots["Ions at the working electrode"]["data"]]
    assert r"&lt;/script&gt;&lt;img src=x&gt;$\oops$" in names


def test_a_long_run_gives_a_report_of_bounded_size(tmp_path):
    short, _ = report_of(voltammetry(cycles=3), tmp_path)
    long, plots = report_of(voltammetry(cycles=1000), tmp_path)
    assert len(long) - len(short) < 1_500_000
    assert plots["Voltammogram"]["data"][-1]["name"] == "cycle 1000"
    assert unpacked(plots["Charge, last 5 cycles"]["data"][0]["x"])[0] == pytest.approx(99.5)


def test_thinning_keeps_the_extremes_and_the_ends():
    values = np.random.default_rng(0).normal(size=100_003)
    kept = outline(values)
    assert len(kept) <= MAX_POINTS + 2
    assert {0, len(values) - 1, values.argmax(), values.argmin()} <= set(kept)
