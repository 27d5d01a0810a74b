"""The example notebook, and a view inside a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from sfh_lib import Pipeline

EXAMPLE = Path(__file__).parents[3] / "apps/example.ipynb"
LOG_AXES = """() => (window.Bokeh?.documents ?? []).flatMap(document => [...document.all_models])
    .some(model => model.x_scale?.type == "LogScale")"""


@pytest.fixture(autouse=True)
def _private_jupyter(tmp_path, monkeypatch):
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.slow
def test_example_runs(tmp_path):
    notebook = nbformat.read(EXAMPLE, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    pages = [
        "".join(output.get("data", {}).get("text/html", "") for output in cell.outputs) for cell in cells
    ]
    assert all(pages) and "synthetic" in pages[1]


@pytest.fixture
def lab(tmp_path):
    """The address, with its token, of a JupyterLab that opens view.ipynb."""
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
    ]
    process = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path)
    try:
        deadline = time.monotonic() + 180
        while not list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*-open.html")):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.2)
        port = json.loads(next(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/view.ipynb?token={token}"
    finally:
        process.terminate()
        process.wait()


def test_views_in_jupyterlab_follow_their_widgets(crater, lab, page, tmp_path):
    crater.save(tmp_path / "result.nc")
    imports = next(cell for cell in nbformat.read(EXAMPLE, as_version=4).cells if cell.cell_type == "code")
    sources = (
        'state = dash.State("result.nc")\n'
        "pn.Column(pn.widgets.Checkbox.from_param(state.param.log_time), dash.MetallicityView(state))",
        "dash.Dashboard(state)",
    )
    cells = [imports, *map(nbformat.v4.new_code_cell, sources)]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "view.ipynb")
    page.set_viewport_size({"width": 1920, "height": 2400})
    page.goto(lab)
    page.get_by_text("| Idle").wait_for()
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    page.locator(".headline").get_by_text("68% intervals").wait_for()
    assert not page.evaluate(LOG_AXES)
    page.get_by_role("checkbox").first.check()
    page.wait_for_function(LOG_AXES)

    # A value that is typed and left by clicking Fit reaches Python in one message with the click.
    page.locator(".population-av input").fill("0.3")
    page.locator(".fit-button button").click()
    expected = Pipeline().fit(crater.config.updated({"population.av": 0.3})).summary["deviance"]
    page.locator(".headline").get_by_text(f"deviance {expected:,.1f}").wait_for()
