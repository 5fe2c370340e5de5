"""One small experiment and one small spectrum, written in each instrument's layout."""

import pickle

import pytest
from numpy.testing import assert_allclose

from edl_fem.case import Waveform
from edl_fem.errors import InputError

TIMES, VOLTS, AMPS = [0, 1.5, 3], [0.25, 1.125, 0.5], [0.002, 0.002, -0.004]

EC_LAB = """EC-Lab ASCII FILE
Nb header lines : 9

Chronopotentiometry
Electrode surface area : 0,001 cm²
ts (h:m:s)          0:00:10,0000
Number of loops : 2
Loop 0 from point number 0 to 1
mode|time/s|control/mA|<Ewe>/V|<Ece>/V|Ewe-Ece/V|I Range|Capacitance charge/µF|I/mA|
1|0,000E+000|2,1E+000|2,500E-001|1,0E-001|1,5E-001|41|0|2,000E+000
1|1,500E+000|2,1E+000|1,125E+000|1,0E-001|1,0E+000|41|0|2,000E+000
1|3,000E+000|-4,1E+000|5,000E-001|1,0E-001|4,0E-001|41|0|-4,000E+000
""".replace("|", "\t")
BT_LAB = """BT-Lab ASCII FILE
Nb header lines : 3
Ns|time/s|Ecell/V|I/mA|step time/s|Temperature/°C|
0|01/02/2025 23:59:58.750|0.25|2|0|20
0|01/03/2025 00:00:00.250|1.125|2|1.5|21
1|01/03/2025 00:00:01.750|0.5|-4|0|22
""".replace("|", "\t")
GAMRY = """EXPLAIN
TAG|CV
TIME|LABEL|10:00:00|Time
OCVCURVE|TABLE|1
|Pt|T|Vf|Vm|Ach|Over
|#|s|V vs. Ref.|V|V|bits
|0|9|0,1|0,1|0|...
EOC|QUANT|0,1|Open Circuit (V)
CURVE1|TABLE|999
|Pt|T|Vf|Im|Vu|Sig|Over|Temp
|#|s|V vs. Ref.|A|V|V|bits|deg C
|0|0|2,50E-001|2,0E-003|0|0,3|...|1490,5
|1|1,5|1,125E+000|2,0E-003|0|1,2|...|1490,5
CURVE2|TABLE
|Pt|T|Vf|Im|Vu|Sig|Over|Temp
|#|s|V vs. Ref.|A|V|V|bits|deg C
|2|3|5,00E-001|-4,0E-003|0|0,6|...|1490,5
EXPERIMENTABORTED|TOGGLE|T|Experiment Aborted
""".replace("|", "\t")
CHI_TOP = "May 2, 2025   09:00:00\n{}\nFile: a.bin\nInstrument Model:  CHI660E\n\n"
CHI_CYCLING = CHI_TOP.format("Chronopotentiometry") + (
    "Cathodic Current (A) = 0.004\nAnodic Current (A) = 0.002\nHigh E Hold Time (s) = 0\n\n"
    "Time/sec, Potential/V\n\n0.000e+0, 2.500e-1\n1.500e+0, 1.125e+0\n3.000e+0, 5.000e-1\n"
)
NOVA = """Time (s);Corrected time (s);WE(1).Potential (V);WE(1).Current (A);Index
0;5;0,25;0,002;1
1,5;6,5;1,125;0,002;2
3;8;0,5;-0,004;3
"""
ARBIN = """Data Point,Date Time,Test Time (s),Step Time (s),Current (A),Voltage (V),dV/dt (V/s),\
ACR (Ohm),Aux_Voltage_1 (V),Aux_dT/dt_1 (C/s)
1,\t01/02/2025 08:00:00.000,0,0,0.002,0.25,0,,3,0
2,\t01/02/2025 08:00:01.500,1.5,1.5,0.002,1.125,0,,3,0
3,\t01/02/2025 08:00:03.000,3,0,-0.004,0.5,0,,3,0
"""
NEWARE_LAYERS = """Cycle Index,Chg. Cap.(Ah),Chg. Time
,Step Index,Step Type,Step Time,End Voltage(V)
,,DataPoint,Time,Total Time,Current(mA),Voltage(V),Date,V1(V),T1(?)
1,0.1,00:00:02,1,CC Chg,00:00:02,1.125
,,1,00:00:00,00:00:00,2,0.25,2025-01-02 08:00:00,0,25
,,2,00:00:01.5,00:00:01.5,2,1.125,2025-01-02 08:00:01,0,25
,2,CC DChg,00:00:01,0.5
,,3,00:00:00,00:00:03,-4,0.5,2025-01-02 08:00:03,0,25
"""
NEWARE_UNSIGNED = """DataPoint,Cycle Index,Step Type,Time,Total Time,Current(A),Voltage(V)
1,1,CC Chg,0:00:00.000,0:00:00.000,0.002,0.25
2,1,CC Chg,0:00:01.500,0:00:01.500,0.002,1.125
3,1,CC DChg,0:00:00.000,0:00:03.000,0.004,0.5
"""
SERIES = [
    ("BioLogic", EC_LAB),
    ("BioLogic", BT_LAB),
    ("Gamry", GAMRY),
    ("CH Instruments", CHI_CYCLING),
    ("Autolab NOVA", NOVA),
    ("Arbin", ARBIN),
    ("Neware", NEWARE_LAYERS),
    ("Neware", "sep=,\n" + NEWARE_LAYERS),
    ("Neware", NEWARE_UNSIGNED),
]
SPECTRA = [
    "freq/Hz|Re(Z)/Ohm|-Im(Z)/Ohm|Phase(Z)/deg|Re(Y)/Ohm-1\n1E+003|1.5|-0.25|9|1\n10|2|30|-86|1\n",
    "EXPLAIN\nZCURVE|TABLE\n|Pt|Time|Freq|Zreal|Zimag|Zsig|Zmod|Zphz\n|#|s|Hz|ohm|ohm|V|ohm|°\n"
    "|0|1|1000|1.5|0.25|1|1.5|9\n|1|2|10|2|-30|1|30|-86\n",
    CHI_TOP.format("A.C. Impedance") + "Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    "1.0e+3, 1.5e+0, 2.5e-1, 1.5e+0, 9.5\n1.0e+1, 2.0e+0, -3.0e+1, 3.0e+1, -86\n",
    "ZPLOT2 ASCII\n  Data Points: 56\n  Freq(Hz)|Ampl|Bias|Time(Sec)|Z'(a)|Z''(b)|GD|Err|Range\n"
    "End Comments\n1E+03|0.01|0|1|1.5|0.25|0|0|3\n1E+01|0.01|0|2|2|-30|0|0|3\n",
    '"Z60W Data File: Version 1.1"\n""\n0,2,0,1,10,1000\n2\n'
    "\"  Freq (Hz)  Ampl  Bias  Time(Sec)  Z'(a)  Z''(b)  GD  Err  Range\"\n"
    "1000,0,0,0,1.5,0.25,0,0,0\n10,0,0,0,2,-30,0,0,0\n",
    "Index;Frequency (Hz);Z' (Ω);-Z'' (Ω);Z (Ω);-Phase (°)\n1;1000;1,5;-0,25;1;1\n2;10;2;30;1;1\n",
    "f (kHz),Zre (mΩ),−Zim (mΩ)\n1,1500,-250\n0.01,2000,30000\n",
    "frequency_Hz,Z_real_ohm_m2,Z_imag_ohm_m2,Z_real_ohm,Z_imag_ohm\n"
    "1000,3,0.5,1.5,0.25\n10,4,-60,2,-30\n",
    "f/Hz,Zmod (ohm),Phase (deg)\n1000,1.5206906,9.4623222\n10,30.0665928,-86.1859252\n",
]


@pytest.mark.parametrize(("instrument", "text"), SERIES)
@pytest.mark.parametrize(("encoding", "end"), [("cp1252", "\r\n"), ("utf-16", "\n")])
def test_every_layout_gives_the_same_series(read, write, instrument, text, encoding, end):
    data = pickle.loads(pickle.dumps(read(text.replace("\n", end), encoding)))
    assert data.instrument == instrument
    assert not data.impedance
    for name, expected in (("time_s", TIMES), ("voltage_V", VOLTS), ("current_A", AMPS)):
        assert_allclose(data.timeseries[name], expected, rtol=1e-12)
    wave = Waveform(write(text), control="voltage")
    assert (wave.times, wave.values) == (tuple(TIMES), tuple(VOLTS))


@pytest.mark.parametrize("text", SPECTRA)
def test_every_layout_gives_the_same_spectrum(read, text):
    data = read(text.replace("|", "\t"))
    assert not data.timeseries
    assert_allclose(data.impedance.frequency_Hz, [1000, 10])
    z = data.impedance.Z_real_ohm + 1j * data.impedance.Z_imag_ohm
    assert_allclose(z, [1.5 + 0.25j, 2 - 30j], rtol=1e-6)


def test_a_temperature_is_read_only_from_a_probe(read):
    assert_allclose(read(BT_LAB).timeseries.temperature_K, [293.15, 294.15, 295.15])
    assert_allclose(read(NEWARE_LAYERS).timeseries.temperature_K, 298.15)
    assert "temperature_K" not in read(GAMRY).timeseries


def test_the_technique_tells_what_was_controlled(read, write):
    assert [read(text).control for text in (EC_LAB, GAMRY, ARBIN)] == ["current", "voltage", None]
    assert Waveform(write(GAMRY)).control == "voltage"


def test_curves_can_be_chosen_and_an_aborted_run_is_noted(read):
    assert read(GAMRY, curve=2).timeseries.time_s.values.tolist() == [3]
    assert "aborted" in str(read(GAMRY))
    with pytest.raises(InputError, match="no curve 3"):
        read(GAMRY, curve=3)


@pytest.mark.parametrize("lost", [2, 5, 13, 30])
def test_a_row_that_was_cut_short_is_left_out(read, lost):
    data = read(EC_LAB[:-lost])
    assert_allclose(data.timeseries.current_A, AMPS[:2])
    assert "cut short" in data.notices[0]
    assert_allclose(read(EC_LAB[:-1]).timeseries.current_A, AMPS)


def test_a_voltammogram_without_times_takes_them_from_its_scan_rate(read):
    rows = "0.0, 1e-3\n0.1, 1e-3\n0.2, 1e-3\n\nSegment 2:\n0.1, -1e-3\n"
    top = CHI_TOP.format("Cyclic Voltammetry") + "Scan Rate (V/s) = 0.05\n\nSegment 1:\n\n"
    data = read(top + "Potential/V, Current/A\n\n" + rows)
    assert_allclose(data.timeseries.time_s, [0, 2, 4, 6])


def test_spectra_between_rests_are_told_apart(read):
    rows = ["0|0|0|0|1|0", "0|0|0|1|1|0", "100|1|1|2|1|0", "10|1|9|3|1|0", "0|0|0|4|2|0"]
    rows += ["100|2|1|5|2|0", "10|2|9|6|2|0", "100|3|1|7|2|0", "10|3|9|8|2|0"]
    text = "\n".join(["freq/Hz|Re(Z)/Ohm|-Im(Z)/Ohm|time/s|Ewe/V|I/mA", *rows]).replace("|", "\t")
    data = read(text)
    assert data.timeseries.time_s.values.tolist() == [0, 1, 4]
    assert data.impedance.step.values.tolist() == [0, 0, 1, 1, 2, 2]
    assert data.impedance.voltage_V.values.tolist() == [1, 1, 2, 2, 2, 2]
    assert read(text, curve=3).impedance.Z_real_ohm.values.tolist() == [3, 3]


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"BIO-LOGIC MODULAR FILE\x1a", r"export it as text \(\.mpt\)"),
        (b"NEWARE20250102", "In BTSDA"),
        (b"PK\x03\x04", "as CSV"),
        (b"\x00\x01\x00\x00Standard Jet DB", "Arbin"),
    ],
)
def test_a_binary_file_is_told_which_export_to_make(read, start, advice):
    with pytest.raises(InputError, match=advice):
        read(start + bytes(range(256)))
