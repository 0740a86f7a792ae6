"""The example notebook in a real kernel, and what `import wavebench` gives."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[1] / "docs" / "notebook.ipynb"


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Runs a cell, and gives what it shows by media type."""
    from jupyter_client import KernelManager

    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    manager = KernelManager(ip="127.0.0.1")
    manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager.start_kernel(cwd=str(tmp_path))
    client = manager.client()
    client.start_channels()

    def run(source):
        messages = []
        reply = client.execute_interactive(source, timeout=300, output_hook=messages.append)["content"]
        assert reply["status"] == "ok", "\n".join(reply.get("traceback", ()))
        return {kind: one for message in messages for kind, one in message["content"].get("data", {}).items()}

    try:
        client.wait_for_ready(300)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.filterwarnings("ignore:Proactor event loop")  # pyzmq's, on Windows
def test_the_example_goes_from_the_bench_to_a_plot_and_a_table(execute):
    cells = json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
    shown = [execute("".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"]
    _, _, figure, result, table, sliced = shown
    assert figure["image/png"].startswith("iVBOR")
    assert "Simulated" in result["text/html"]
    assert len(result["text/plain"]) < 1500
    assert "<th>s21_delay</th>" in table["text/html"]
    assert "gate" in sliced["text/plain"]


def test_the_package_names_the_main_functions_and_loads_nothing():
    script = """
import sys, wavebench
assert wavebench.__doc__ and wavebench.__version__[0].isdigit()
assert not {"numpy", "pydantic", "typer"} & set(sys.modules)
assert all(getattr(wavebench, name) for name in wavebench.__all__)
assert wavebench.plot is wavebench.analysis.plot and callable(wavebench.session)
"""
    subprocess.run([sys.executable, "-P", "-c", script], check=True)
