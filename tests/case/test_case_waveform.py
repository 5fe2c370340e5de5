import numpy as np
import pytest

from edl_fem.case import Case, Cell, Electrolyte, Planar, Waveform, limits
from edl_fem.case.derived import notices
from edl_fem.errors import InputError

CELL = Cell(Electrolyte.preset("paper"), Planar(1e-6))
OWN_TIME_SERIES = (
    "time_s,voltage_V,current_A_m2,midplane_ionic_current_A_m2,work_J_m2,Na+_working_mol_m3\n"
    "0,0,5,1,0,1000\n1,2,6,1,1,1000\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **keys):
        (tmp_path / "wave.csv").write_bytes(text.encode(encoding))
        return Waveform(tmp_path / "wave.csv", **keys)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time (s),voltage (V)\n0,0\n0.5,-1.25\n2,0\n",
        "time_ms,voltage_mV\r\n1000,0\r\n1500,-1250\r\n3000,0",
        "Zeit [s];Spannung [V];\n0;0;\n0,5;−1,25;\n2;0;\n;;\n",
        "sep=;\nRun 7; 12.03.2024\n\nt/s;Ewe/V\n\n0;0\n0,5;-1,25\n\n2;0\n",
        "Time test, 2\nU (V)\tnote\tt (µs)\n0\ta, b\t0\n-1.25\t\t5e5\n0\t\t2e6\n",
        '"Time (s)","E (V)"\n"0","0"\n"0,5","-1,25"\n"2","0"\n',
        "# time (s)   voltage (V)\n  0    0\n# the dip\n 0.5  -1.25\n 2 0\n",
        "TIME (MS),Voltage (Mv)\n0,0\n500,-1250\n2000,0\n",
        "label,t (s),U (V)\n#1,0,0\n#2,0.5,-1.25\n# the end\n#3,2,0\n",
        "Time,Potential\ns,V\n0,0\n0.5,-1.25\n2,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts_give_the_same_waveform(read, text, encoding):
    wave = read(text, encoding)
    assert (wave.control, wave.times, wave.values) == ("voltage", (0, 0.5, 2), (0, -1.25, 0))


@pytest.mark.parametrize("heading", ["j (mA/cm²)", "j/mA cm-2", "current_mA_cm2", "x mA/cm2"])
def test_the_unit_tells_a_current_and_a_repeated_time_is_kept(read, heading):
    wave = read(f"t (min),{heading}\n0,14\n1,14\n1,-14\n", "cp1252")
    assert (wave.control, wave.times, wave.values) == ("current", (0, 60, 60), (140, 140, -140))


def test_our_own_time_series_replays(read):
    assert read(OWN_TIME_SERIES, control="current").values == (5, 6)
    assert read(OWN_TIME_SERIES, column="midplane_ionic_current_A_m2").values == (1, 1)
    case = Case.of(CELL, read(OWN_TIME_SERIES, control="current"))
    assert case.replace({"protocol[0].control": "voltage"}).protocol[0].values == (0, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OWN_TIME_SERIES, "both voltage and current"),
        ("", "no header"),
        ("0,0\n1,1\n", "no header"),
        ("t (s),U (V)\n0 s,0 V\n1,1\n2,1\n", "line 2, .*'0 s' is not a plain number"),
        ("t (s),U (V)\n#DIV/0!,0\n1,1\n2,1\n", "line 2, .*'#DIV/0!' is not a plain number"),
        ("t (s),U (V)\n0,0\n#N/A,#N/A\n2,1\n", "line 3, .*'#N/A' is not a plain number"),
        ("time,voltage\n0,0\n1,1\n", "'time' has no usable unit"),
        ("t (s),a (V),b (V)\n0,0,0\n1,1,1\n", "several voltage columns"),
        ("t (s),t (h),b (V)\n0,0,0\n1,1,1\n", "several time columns"),
        ("t (s),U (V)\n0,0\n0,5,1,5\n", "line 3 has 4 cells under 2 headings"),
        ("t (s)\tU (V)\n0\t0\n1,500\t1\n", "line 3: 1,500 could be"),
        ("t (s);U (V)\n0;0\n1.500;1\n", "line 3: 1.500 could be"),
        ("t (s);U (V)\n0;0,5\n1.500;1\n", "one decimal mark"),
        ("t (s),U (V)\n0,0\n1,nan\n", "line 3, column .*'nan' is not a plain number"),
        ("t (s),U (V)\n0,0\n1,\n2,1\n", "line 3, .*empty"),
        ("t (s),U (V)\n0,0\n1e999,1\n", "line 3: .*too large"),
        ("t (s),U (V)\n0,0\n2,1\n1,1\n", "line 4: time 1 is earlier"),
        ("t (s),U (V)\n0,0\n", "takes no time"),
    ],
)
def test_doubtful_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=rf"Waveform\.file: .*wave\.csv: .*{message}"):
        read(text)


def test_row_limit(read):
    with pytest.raises(InputError, match="more rows than the limit"):
        read("t (s),U (V)\n" + "0,0\n" * (limits.MAX_WAVEFORM_ROWS + 1000))


def test_a_current_in_amps_needs_the_area_and_is_stored_whole(read):
    wave = read(
        "t,a,b\n0,7,2\n1,7,-4\n",
        columns={"current": 3},
        units={"time": "s", "current": "mA"},
        negate="current",
        noise="1 uA",
        low="0.5 V",
    )
    with pytest.raises(InputError, match=r"protocol\[0\].unit: .*needs the cell's area"):
        Case.of(CELL, wave)
    case = Case.of(Cell(CELL.electrolyte, Planar(1e-6, area="2 cm2")), wave)
    assert wave.corners(case, 2e-4) == [(0, pytest.approx(-10)), (1, pytest.approx(20))]
    assert Case.from_dict(case.to_dict()) == case
    assert hash(Case.from_dict(case.to_dict())) == hash(case)
    assert case.replace({"protocol[0].negate": []}).protocol[0].values == (0.002, -0.004)


def test_values_may_bring_their_own_unit():
    wave = Waveform(control="current", times=[0, 1], values=[0, "2 A/g"])
    assert wave == Waveform(control="current", times=[0, 1], values=[0, 2000], unit="A/kg")
    assert wave != Waveform(control="current", times=[0, 1], values=[0, 2000], unit="A")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"values": ["1 A", "1 A/g"]}, r"values\[1\]: .*Give a current in A"),
        ({"unit": "mA"}, "unit: .*not an SI unit"),
        ({"noise": "1 mV"}, "noise: .*wrong dimension"),
        ({"noise": 5}, "noise: is above the waveform's largest value"),
        ({"low": 2, "high": 1}, "high: 1 V is not above low"),
        ({"control": "voltage", "low": 0}, "low: cuts off a current"),
        ({"negate": "current"}, "negate: is for reading a file"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Waveform(**{"control": "current", "times": [0, 1], "values": [0, 1]} | keys)


def test_a_noisy_trace_is_followed_exactly_with_a_notice_until_noise_is_given():
    times = np.linspace(0, 2, 2001)
    clean = 1 - abs(times - 1)
    noisy = clean + 1e-4 * np.random.default_rng(0).normal(size=len(times))

    def follow(values, **keys):
        wave = Waveform(control="voltage", times=times, values=values, **keys)
        return len(wave.corners(CELL, None)), " ".join(notices(Case.of(CELL, wave)))

    assert follow(clean) == follow(noisy, noise="0.1 mV") == follow(noisy, noise="auto") == (3, "")
    assert follow(noisy)[0] == 2001
    assert 'Give noise = "0.0001' in follow(noisy)[1]
    assert 'Give noise = "0.0001' in follow(noisy, noise="1 uV")[1]
    assert 'noise = "auto"' in follow(np.sin(times))[1]


@pytest.mark.parametrize(
    "header",
    [
        "t (s),E (V vs. Ag/AgCl),control/V",
        "t (s),WE(1).Potential (V),Potential applied (V)",
        "t (s),I (mA),j (A/m2)",
        "t (s),x (mA),U (V)",
    ],
)
def test_a_plainly_written_column_comes_first(read, header):
    assert read(f"{header}\n0,1,2\n1,3,4\n").values == (2, 4)
