import sys
from functools import partial
from pathlib import Path

import pytest

# As when an example is run as a script, so that it finds the file beside it.
sys.path.append(str(Path(__file__).parents[2] / "examples"))


@pytest.fixture
def run_script(monkeypatch, capsys, tmp_path):
    """Run a model template on a coarse grid and with a short simulation. Gives its status and output."""

    def run(script, cells, picture=True):
        solve, path = script.solve, tmp_path / "plan.png"
        monkeypatch.setattr(script, "solve", lambda model, asked: solve(model, min(asked, cells)))
        monkeypatch.setattr(script, "simulate", partial(script.simulate, copies=100))
        monkeypatch.setattr(sys, "argv", ["script", *["--picture", str(path)] * picture])
        status = script.main()
        assert not picture or path.read_bytes().startswith(b"\x89PNG")
        return status, capsys.readouterr().out

    return run
