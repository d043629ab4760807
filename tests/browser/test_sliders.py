"""Move the sliders of the first notebook, in a real JupyterLab on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "00_start_here.ipynb"
PATIENCE = 180  # seconds; a slow machine may have to compile the kernels
SETTINGS = {
    # Otherwise cells out of view are not in the page.
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def private_environment(home):
    """Keep the user's own Jupyter settings, kernels and workspaces out of the test."""
    for plugin, values in SETTINGS.items():
        path = home / "JUPYTERLAB_SETTINGS_DIR" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    names = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    names += ["JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR"]
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    return environment | {name: str(home / name) for name in names}


def address_of(server, home):
    """Wait for the file in which the server says which port it took."""
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for path in (home / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"):
            if path.read_text().endswith("}"):
                return json.loads(path.read_text())["url"]
        time.sleep(0.2)
    pytest.fail(f"JupyterLab did not start:\n{(home / 'log').read_text()}")


@pytest.fixture
def notebook_url(tmp_path):
    folder, token = tmp_path / "notebooks", secrets.token_hex(16)
    folder.mkdir()
    shutil.copy(NOTEBOOK, folder)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.extension_manager=readonly"]
    environment = private_environment(tmp_path) | {"JUPYTER_TOKEN": token}
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield f"{address_of(server, tmp_path)}lab/tree/{NOTEBOOK.name}?token={token}"
    finally:
        server.terminate()
        server.wait(PATIENCE)


@pytest.fixture
def page():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1500, "height": 1000})
        page.set_default_timeout(1000 * PATIENCE)
        expect.set_options(timeout=1000 * PATIENCE)
        yield page
        browser.close()


def run_all_cells(page, url):
    page.goto(url)
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()


def hold_at(page, name, share):
    """Drag a slider's handle to a share of its length, and keep the button down."""
    slider = page.locator(".widget-slider", has=page.get_by_text(name, exact=True))
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=8)
    return slider.locator(".widget-readout")


def test_moving_epsilon_and_m_changes_the_result(page, notebook_url):
    run_all_cells(page, notebook_url)
    status, image = page.locator(".widget-html-content"), page.locator("img.widget-image")

    def result(settings):
        expect(status).to_contain_text(settings)
        image.evaluate("image => image.decode()")
        nodes = status.inner_text().split(": ")[1].split()[0]
        return int(nodes.replace(",", "")), image.screenshot()

    first_nodes, first_picture = result("ε = 1.0e-03, degree 4")

    expect(hold_at(page, "ε", 2 / 3)).to_have_text("1.0e-2")
    assert "ε = 1.0e-03" in status.inner_text()  # nothing is computed before the release
    page.mouse.up()
    loose_nodes, loose_picture = result("ε = 1.0e-02, degree 4")
    assert loose_nodes < first_nodes
    assert loose_picture != first_picture

    expect(hold_at(page, "m", 0)).to_have_text("2")
    page.mouse.up()
    low_nodes, low_picture = result("ε = 1.0e-02, degree 2")
    assert low_nodes != loose_nodes
    assert low_picture != loose_picture
    assert page.locator("[data-mime-type='application/vnd.jupyter.error']").count() == 0
