"""In a real Jupyter kernel: the example notebook, the progress bar, and Ctrl-C."""

import nbclient
import nbformat
import pytest

from support import FIXTURES, ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "tour.ipynb"
# The kernel is interrupted as Jupyter does it, once the run has stored half of its tasks.
INTERRUPTED = f"""
import os, signal, time
import asmc_bridge
from asmc_bridge.execution.checkpoint import Checkpoint

stored, put, stop_at = [], Checkpoint.put, None

def counting(self, key, *rest):
    put(self, key, *rest)
    stored.append(key)
    if len(stored) == stop_at:
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(1)

def run():
    stored.clear()
    return asmc_bridge.run(
        {str(FIXTURES / "example.fasta")!r}, model="JC69", tolerance=1, seed=1, threads=1
    )

Checkpoint.put = counting
whole, tasks = run(), len(stored)
stop_at = tasks // 2
try:
    run()
except KeyboardInterrupt:
    stop_at = None
    again = run()
assert 0 < len(stored) < tasks, (len(stored), tasks)
assert again.log_marginal_likelihood == whole.log_marginal_likelihood
"""


class Client(nbclient.NotebookClient):
    """It also keeps what was shown and then replaced."""

    def process_message(self, message, cell, index):
        if message["msg_type"] == "update_display_data":
            cell.metadata.setdefault("updates", []).append(message["content"]["data"])
        return super().process_message(message, cell, index)


def execute(notebook, folder):
    resources = {"metadata": {"path": str(folder)}}
    return Client(notebook, timeout=600, kernel_name="python3", resources=resources).execute()


def test_the_example_runs_and_finds_the_true_model(tmp_path):
    (tmp_path / "examples").mkdir()
    (tmp_path / "fixtures").symlink_to(FIXTURES)
    notebook = execute(nbformat.read(EXAMPLE, 4), tmp_path / "examples")
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert any("'HKY+G' is first" in each.get("text/plain", "") for each in shown)
    assert sum("application/vnd.plotly.v1+json" in each for each in shown) == 3


def test_there_is_a_bar_and_an_interrupted_run_goes_on(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(INTERRUPTED)])
    (cell,) = execute(notebook, tmp_path).cells
    assert any("<progress" in update.get("text/html", "") for update in cell.metadata["updates"])
    assert "The work is kept" in "".join(output.get("text", "") for output in cell.outputs)
    assert not list(tmp_path.iterdir())
