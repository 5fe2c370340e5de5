import numpy as np
import pytest
from numpy.testing import assert_allclose

from edl_fem.errors import InputError
from edl_fem.measurements import Measurement

UNNAMED = "maker,x\npeak_time,7.5\n\ntime,value,derivative\n0,2500,0\n2,2000,0\n"
TWO_CURVES = "t (s),U (V)\n0,1\n1,2\n\nSecond scan\nt (s),U (V)\n0,3\n1,4\n"


def timed(*times, heading="Time"):
    return f"{heading}\tU (V)\n" + "".join(f"{time}\t1\n" for time in times)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (UNNAMED, {"columns": {"voltage": "value"}, "units": {"time": "s", "voltage": "mV"}}),
        (
            "0 2,5\n2 2\n",
            {"columns": {"time": 1, "voltage": 2}, "units": {"time": "s", "voltage": "V"}},
        ),
        (
            "2.5, 0\n2, 2\n",
            {"columns": {"time": 2, "voltage": 1}, "units": {"time": "s", "voltage": "V"}},
        ),
        ("x,y (V)\n0,2.5\n2,2\n", {"columns": {"time": "x"}, "units": {"time": "s"}}),
        ("t (s),a (V),b (V)\n0,1,-2.5\n2,1,-2\n", {"columns": {"voltage": 3}, "negate": "voltage"}),
        ("t (s)\tU (V)\n0\t2,500\n2\t2,000\n", {"decimal": ","}),
        ("t (ms)\tU (mV)\n0\t2,500\n2,000\t2,000.0\n", {"decimal": "."}),
        ("E (V)\tnote\n2.5\ta\n2\tb\n", {"scan_rate": "250 mV/s"}),
        ("t/s,E (V vs. Ag/AgCl)\n0,2.5\n2,2\n", {}),
        ("t/s,Potential (V) vs RHE\n0,2.5\n2,2\n", {}),
        ("step time (s),total time (s),U (V)\n5,0,2.5\n0,2,2\n", {}),
        ("time_s,potential_working_V,voltage_V,dT_mean_K\n0,1,2.5,0\n2,1,2,0\n", {}),
    ],
)
def test_what_a_file_lacks_can_be_given(read, text, keys):
    series = read(text, **keys).timeseries
    assert set(series.variables) == {"time_s", "voltage_V"}
    assert_allclose([series.time_s, series.voltage_V], [[0, 2], [2.5, 2]])


@pytest.mark.parametrize(
    ("current", "name", "expected"),
    [
        ("-3 mA", "current_A", [-0.003] * 4),
        ("±2 A/g", "current_A_kg", [2000, 2000, -2000, -2000]),
        ("+-1 mA/cm2", "current_A_m2", [10, 10, -10, -10]),
    ],
)
def test_a_current_that_was_not_logged(read, current, name, expected):
    data = read("t (s),U (V)\n0,1\n1,2\n2,1\n3,0\n", current=current)
    assert_allclose(data.timeseries[name], expected)
    assert data.control == "current"


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (timed("0:00:01", "100:00:00,5"), {}, [1, 360000.5]),
        (timed("23:59:59", "00:00:01"), {}, [86399, 86401]),
        (timed("0-23:59:59", "1-00:00:01"), {}, [86399, 86401]),
        (timed("59:58.5", "59:59.5"), {}, [3598.5, 3599.5]),
        (timed("1:00", "1:30", heading="Time (hh:mm)"), {}, [3600, 5400]),
        (timed("1:00", "1:30"), {"units": {"time": "min:s"}}, [60, 90]),
        (timed("2024-02-28T12:00:00Z", "2024-03-01T13:00:00+01:00"), {}, [0, 172800]),
        (timed("1/2/2024 11:30:00 AM", "1/2/2024 12:30:00 PM"), {}, [0, 3600]),
        (timed("12/01/2024 0:00:00", "13/01/2024 0:00:00"), {}, [0, 86400]),
        (timed("01.03.2024 0:00", "02.03.2024 0:00"), {}, [0, 86400]),
        (timed("31-Jan-2024 0:00", "01-Feb-2024 0:00", heading="Timestamp"), {}, [0, 86400]),
        (timed("1/3/24 0:00", "2/3/24 0:00"), {"units": {"time": "month/day"}}, [0, 31 * 86400]),
        ("Date,Time,U (V)\n2024-01-01,10:00:00,1\n2024-01-03,10:00:01,1\n", {}, [0, 172801]),
    ],
)
def test_clocks_and_dates(read, text, keys, expected):
    assert read(text, **keys).timeseries.time_s.values.tolist() == expected


@pytest.mark.parametrize("encoding", ["cp1250", "cp1251", "cp1253", "cp850", "gbk", "shift_jis"])
def test_units_in_legacy_code_pages(read, encoding):
    micro = "μ" if encoding in ("gbk", "shift_jis") else "µ"
    series = read(f"t (s),U (V),I ({micro}A),T (°C)\n0,1,2,25\n1,1,2,\n", encoding).timeseries
    assert_allclose(series.current_A, 2e-6)
    assert_allclose(series.temperature_K, [298.15, np.nan])


def test_a_line_from_an_old_editor_does_not_spoil_utf8(read):
    text = "Zelle für Jörg\n".encode("cp1252") + "f (Hz),Z' (kΩ),Z'' (kΩ)\n1,2,-3\n".encode()
    assert read(text).impedance.Z_real_ohm == 2000


def test_one_of_several_curves(read):
    assert read(TWO_CURVES, curve=2).timeseries.voltage_V.values.tolist() == [3, 4]


def test_a_wrong_sign_is_noticed(read):
    text = "t (s),U (V),I (A)\n" + "".join(f"{t},{t / 10},-1\n" for t in range(20))
    assert 'negate = "current"' in read(text).notices[0]
    assert not read(text, negate="current").notices
    text = "f (Hz),Z' (ohm),Z'' (ohm)\n10,1,2\n1,1,20\n"
    assert 'negate = "Z_imag"' in read(text).notices[0]
    assert read(text, negate="Z_imag").impedance.Z_imag_ohm.values.tolist() == [-2, -20]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (UNNAMED, {}, 'no voltage column .* columns = {voltage = "value"}'),
        (UNNAMED, {"columns": {"voltage": 2}}, 'units = {time = "s"}'),
        (UNNAMED, {"columns": {"voltage": "valeu"}}, "Did you mean 'value'"),
        (UNNAMED, {"columns": {"voltage": 9}}, "no column 9"),
        (UNNAMED, {"columns": {"voltage": 0}}, "count from 1"),
        (UNNAMED, {"columns": {"volts": 2}}, "columns: 'volts' is not known"),
        (UNNAMED, {"units": {"voltage": "mA"}}, "not a unit of voltage"),
        (UNNAMED, {"current": "3 V"}, "not a current"),
        (TWO_CURVES, {}, "line 7: the time starts again with curve 2 of 2"),
        ("t (s),Voltage 1 (V),Voltage 2 (V)\n0,1,2\n", {}, "several voltage columns"),
        ("t (s),U (V),I\n0,1,2\n", {}, "'I' has no usable unit"),
        ("t (s),U (V),I (A)\n0,1,2\n", {"current": "1 A"}, "its own current"),
        ("E (V),I (A)\n0,1\n1,1\n", {}, "give scan_rate"),
        ("t (s)\tU (V)\n0\t1.5\n", {"decimal": ","}, "does not go with"),
        ("f (Hz),Z' (ohm)\n1,2\n", {}, "no Z_imag column"),
        ("f (Hz),Z',Z''\n1,2,3\n", {}, 'units = {Z_real = "ohm"}'),
        ("t (s),U (V)\n", {}, "no rows"),
        (timed("1:00", "1:30"), {}, "hours and minutes, or minutes and seconds"),
        (timed("1/3/24 0:00", "2/3/24 0:00"), {}, "line 3, .*day first or the month"),
        (timed("0:10:00", "0:00:00"), {}, "line 3: .*earlier"),
        (timed("0:10:00", "soon"), {}, "line 3, .*not a time"),
    ],
)
def test_what_is_ambiguous_is_asked(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_arrays_make_a_measurement():
    data = Measurement.from_arrays(time_s=[0, 1], voltage_V=[1, 2], current_A=3)
    assert data.timeseries.current_A.values.tolist() == [3, 3]
    for arrays, message in [
        ({"time_s": [1, 0], "voltage_V": 1}, "in order"),
        ({"time_s": [0, 1], "voltage": 1}, "Did you mean 'voltage_V'"),
        ({"time_s": [0, 1], "voltage_V": [1, 2, 3]}, "each of the 2 rows"),
        ({"frequency_Hz": [1], "Z_real_ohm": [1]}, "Z_imag_ohm"),
    ]:
        with pytest.raises(InputError, match=message):
            Measurement.from_arrays(**arrays)
