"""Move the sliders of every notebook, in a real JupyterLab on loopback."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

SERIES = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
WITH_SLIDERS = [path for path in SERIES if "Sliders(" in path.read_text(encoding="utf-8")]
PATIENCE = 600  # seconds; a notebook may run a study, after compiling the kernels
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


def up_to_the_sliders(path):
    """Read a notebook as far as its last sliders. nbval and papermill run the cells after them."""
    notebook = nbformat.read(path, as_version=4)
    while "Sliders(" not in notebook.cells[-1].source:
        notebook.cells.pop()
    return notebook


@pytest.fixture
def notebook_url(notebook, tmp_path):
    folder, token = tmp_path / "notebooks", secrets.token_hex(16)
    folder.mkdir()
    nbformat.write(up_to_the_sliders(notebook), folder / notebook.name)
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"]
    command += ["--ip=127.0.0.1", "--port=0", "--LabApp.extension_manager=readonly"]
    environment = private_environment(tmp_path) | {"JUPYTER_TOKEN": token}
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield f"{address_of(server, tmp_path)}lab/tree/{notebook.name}?token={token}"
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
    prompts = page.locator(".jp-CodeCell .jp-InputPrompt")
    expect(prompts.first).to_have_text(re.compile(r"\d"))
    expect(prompts.filter(has_text="*")).to_have_count(0)
    assert not errors(page)


def errors(page):
    return page.locator(
        ".jp-OutputArea-output", has_text="Traceback (most recent"
    ).all_inner_texts()


def named(page, name):
    return page.locator(".widget-slider", has=page.get_by_text(name, exact=True))


def hold_at(slider, share):
    """Drag a slider's handle to a share of its length, and keep the button down."""
    page = slider.page
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=8)
    return slider.locator(".widget-readout")


@pytest.mark.parametrize("notebook", WITH_SLIDERS, ids=lambda path: path.stem)
def test_a_slider_redraws_each_figure(page, notebook, notebook_url):
    run_all_cells(page, notebook_url)
    panels = page.locator(".jp-OutputArea-output", has=page.locator("img.widget-image"))
    expect(panels).to_have_count(
        len(re.findall(r"Sliders\(|\.slider\(", notebook.read_text("utf-8")))
    )
    for panel in panels.all():
        image, slider = panel.locator("img.widget-image"), panel.locator(".widget-slider").first
        handle = slider.locator(".noUi-handle")
        source, picture = image.get_attribute("src"), image.screenshot()
        at_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        hold_at(slider, 0.5 if at_end else 1)  # upwards if it can, where a tolerance is cheap
        page.mouse.up()
        expect(image).not_to_have_attribute("src", source)
        image.evaluate("image => image.decode()")
        assert image.screenshot() != picture
    assert not errors(page)


@pytest.mark.parametrize("notebook", SERIES[:1], ids=lambda path: path.stem)
def test_moving_epsilon_and_m_changes_the_result(page, notebook_url):
    run_all_cells(page, notebook_url)
    status, image = page.locator(".widget-html-content"), page.locator("img.widget-image")

    def result(settings):
        expect(status).to_contain_text(settings)
        image.evaluate("image => image.decode()")
        nodes = status.inner_text().split(": ")[1].split()[0]
        return int(nodes.replace(",", "")), image.screenshot()

    first_nodes, first_picture = result("ε = 1.0e-03, degree 4")

    expect(hold_at(named(page, "ε"), 2 / 3)).to_have_text("1.0e-2")
    assert "ε = 1.0e-03" in status.inner_text()  # nothing is computed before the release
    page.mouse.up()
    loose_nodes, loose_picture = result("ε = 1.0e-02, degree 4")
    assert loose_nodes < first_nodes
    assert loose_picture != first_picture

    expect(hold_at(named(page, "m"), 0)).to_have_text("2")
    page.mouse.up()
    low_nodes, low_picture = result("ε = 1.0e-02, degree 2")
    assert low_nodes != loose_nodes
    assert low_picture != loose_picture
    assert not errors(page)


@pytest.mark.parametrize("notebook", [Path(__file__).with_name("held.ipynb")], ids=["held"])
def test_moves_during_a_drawing_are_passed_over_and_the_last_can_be_stopped(
    page, notebook_url, tmp_path
):
    run_all_cells(page, notebook_url)
    status, folder = page.locator(".widget-html-content"), tmp_path / "notebooks"
    for name in "abbccc":
        named(page, name).locator(".noUi-handle").press("ArrowRight")
    expect(named(page, "c").locator(".widget-readout")).to_have_text("3")
    (folder / "release").touch()
    deadline = time.monotonic() + PATIENCE
    while "123" not in (folder / "drawn").read_text() and time.monotonic() < deadline:
        page.wait_for_timeout(100)
    # A busy browser may be late with the moves that it held back, but b's first has come with c's.
    drawn = (folder / "drawn").read_text().split()
    assert drawn[:2] == ["000", "100"] and drawn[-1] == "123" and "110" not in drawn
    page.get_by_role("menuitem", name="Kernel", exact=True).click()
    page.get_by_text("Interrupt Kernel", exact=True).click()
    expect(status).to_contain_text("It was interrupted.")
