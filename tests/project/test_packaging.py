"""The files that repeat the package's metadata stay in step with it."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import rbfkit

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LINES = (ROOT / "constraints.txt").read_text().splitlines()
PINS = [Requirement(line) for line in LINES if line and not line.startswith("#")]


def applying(requirements, system, machine, python):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    return [each for each in requirements if not each.marker or each.marker.evaluate(platform)]


def test_the_conda_environment_lists_the_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert listed == [
        "python" + PROJECT["requires-python"],
        *(line.split(";")[0] for line in PROJECT["dependencies"] if ">=" in line.split(";")[0]),
        "pip",
        {"pip": ["--editable ."]},
    ]


def test_every_library_that_the_package_imports_is_declared():
    imported = set()
    for path in (ROOT / "rbfkit").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                imported.add(node.module.partition(".")[0])

    extras = PROJECT["optional-dependencies"]
    lines = PROJECT["dependencies"] + extras["cluster"] + extras["vtk"]
    declared = {"rbfkit"}
    for requirement in map(Requirement, lines):
        declared |= set(map(canonicalize_name, [requirement.name, *requirement.extras]))
    providers = packages_distributions()
    for module in imported - sys.stdlib_module_names:
        assert declared & set(map(canonicalize_name, providers.get(module, [module]))), module


def test_every_dependency_has_a_plain_pin_that_it_allows():
    pins = {}
    for pin in PINS:
        (specifier,) = pin.specifier
        assert (specifier.operator, pin.url, pin.extras) == ("==", None, set())
        pins[pin.name] = specifier.version

    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for requirement in applying(map(Requirement, group), "linux", "x86_64", "3.11"):
            if requirement.name != "rbfkit":
                assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize(
    ("platform", "has_pyamg", "last_numba"),
    [
        (("linux", "x86_64", "3.14"), True, None),
        (("linux", "x86_64", "3.15"), False, None),
        (("linux", "aarch64", "3.12"), False, None),
        (("darwin", "arm64", "3.12"), True, None),
        (("darwin", "x86_64", "3.13"), True, "0.62.1"),
        (("win32", "AMD64", "3.11"), True, None),
        (("win32", "ARM64", "3.13"), False, None),
    ],
)
def test_only_what_has_a_wheel_is_asked_for(platform, has_pyamg, last_numba):
    needed = applying(map(Requirement, PROJECT["dependencies"]), *platform)
    pins = applying(PINS, *platform)
    assert ("pyamg" in {each.name for each in needed}) == has_pyamg

    def allows(version):
        return all(version in each.specifier for each in needed + pins if each.name == "numba")

    (pinned,) = (next(iter(pin.specifier)).version for pin in PINS if pin.name == "numba")
    assert allows(last_numba or pinned)
    if last_numba:
        assert not allows("0.63.0")
        assert not {"llvmlite", "numpy"} & {pin.name for pin in pins}


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == rbfkit.__version__
