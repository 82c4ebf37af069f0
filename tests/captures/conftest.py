import pytest

from mpverify.captures.capture import ReadOptions
from mpverify.captures.reading import read_capture


@pytest.fixture
def save(tmp_path):
    def write(content, name="capture.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, **options: read_capture(save(content), ReadOptions(**options))
