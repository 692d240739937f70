import base64

import pytest

CELLS = [
    "import mendp, mendp.explore, mendp.report; unit = mendp.Unit('age', replace=6, breakdown=4, repair=5)",
    "mendp.report.plot(mendp.solve(unit))",
    "mendp.report.plot_sweep(mendp.explore.sweep(unit, {'repair': [5, 6]}))",
    "%matplotlib inline\nmendp.report.plot(mendp.solve(unit))",
]


def test_a_fresh_kernel_shows_each_figure_once(tmp_path):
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
    assert [base64.b64decode(data.get("image/png", ""))[:4] for data in shown] == [b"\x89PNG"] * 3
