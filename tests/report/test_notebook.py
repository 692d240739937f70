import base64
import json
from pathlib import Path

import pytest

TOUR = json.loads((Path(__file__).parents[2] / "examples" / "tour.ipynb").read_text())
CELLS = ["".join(cell["source"]) for cell in TOUR["cells"] if cell["cell_type"] == "code"]
CELLS.append("%matplotlib inline\nplot(result)")


def test_a_fresh_kernel_runs_the_tour_and_shows_each_figure_once(tmp_path):
    pytest.importorskip("ipykernel")
    from jupyter_client.manager import KernelManager

    manager = KernelManager(connection_file=str(tmp_path / "kernel.json"))
    manager.kernel_spec_manager.kernel_dirs = []  # this Python, whatever kernels the user has
    manager.start_kernel()
    client, messages = manager.client(), []
    try:
        client.start_channels()
        client.wait_for_ready(timeout=120)
        for cell in CELLS:
            client.execute_interactive(cell, timeout=300, output_hook=messages.append, store_history=False)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    shown = [each["content"]["data"] for each in messages if "data" in each["content"]]
    tables, figures = ([data[key] for data in shown if key in data] for key in ("text/html", "image/png"))
    assert [base64.b64decode(image)[:4] for image in figures] == [b"\x89PNG"] * 3
    for words, table in zip(("cost 7.425549", "have passed", "cost 8.25"), tables, strict=True):
        assert words in table
