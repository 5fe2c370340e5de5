import pytest

from edl_fem.measurements import read_measurement


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "data.txt").write_bytes(
            text if isinstance(text, bytes) else text.encode(encoding)
        )
        return tmp_path / "data.txt"

    return write


@pytest.fixture
def read(write):
    return lambda text, encoding="utf-8", **keys: read_measurement(write(text, encoding), **keys)
