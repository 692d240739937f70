import pytest

from mendp import read_records


@pytest.fixture
def read(tmp_path):
    def read(text, **keys):
        (tmp_path / "t.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_records(tmp_path / "t.csv", **keys)

    return read
