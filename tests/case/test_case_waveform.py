import pytest

from edl_fem.case import Case, Cell, Electrolyte, Planar, Waveform, limits
from edl_fem.errors import InputError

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
    cell = Cell(Electrolyte.preset("paper"), Planar(1e-6))
    case = Case.of(cell, read(OWN_TIME_SERIES, control="current"))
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
