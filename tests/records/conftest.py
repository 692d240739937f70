import pytest

from mendp import read_records
from mendp.records.fitting import region


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "lives.csv"

    def read(text, **keys):
        path.write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return read_records(path, **keys)

    return read


@pytest.fixture
def few_draws(monkeypatch):
    """For the tests that do not ask how large the regret is."""
    monkeypatch.setattr(region, "_DRAWS", 6)
    monkeypatch.setattr(region, "_FEWEST_DRAWS", 3)
