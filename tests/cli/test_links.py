"""Every link of a notebook leads to a file, in the checkout and in a copy."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest

from rbfkit.cli import links, series

ROOT = Path(__file__).parents[2]
NAMES = [path.name for path in series.shipped()]


def targets(path):
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, as_version=4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    else:
        text = path.read_text(encoding="utf-8")
    found = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)\s]*\)", text)
    return [(path.parent / each).resolve() for each in found]


def assert_closed(folder):
    for page in [*folder.glob("*.ipynb"), *folder.rglob("*.md")]:
        for target in targets(page):
            assert target.is_file() and target.is_relative_to(folder), (page, target)


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy").resolve()
    series.copy(folder, overwrite=False)
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_a_copy_links_to_what_the_checkout_links_to(name, copied):
    original, copy = targets(ROOT / "notebooks" / name), targets(copied / name)
    assert original and [each for each in original if not each.is_file()] == []
    assert [each.name for each in copy] == [each.name for each in original]


def test_no_link_leaves_the_copy(copied):
    assert_closed(copied)
    assert series.copy(copied, overwrite=False) == ([], [])


def test_an_installed_package_links_only_to_what_it_carries(tmp_path, monkeypatch):
    package, folder = tmp_path / "rbfkit", tmp_path.resolve() / "copy"
    shutil.copytree(ROOT / "rbfkit", package, ignore=shutil.ignore_patterns("__pycache__"))
    for part in ("notebooks", "docs"):
        shutil.copytree(ROOT / part, package / part)
    monkeypatch.setattr(links, "_PACKAGE", package)
    series.copy(folder, overwrite=False)
    assert_closed(folder)
    assert {"results.md", "adaptive.py"} <= {each.name for each in targets(folder / NAMES[0])}
    assert not list(folder.rglob("*.png"))
