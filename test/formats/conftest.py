import pytest

from camcal_ros import load_calibration


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="file"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture
def load(saved):
    return lambda content, **settings: load_calibration(saved(content), **settings)
