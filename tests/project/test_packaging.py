"""The files that repeat the package's metadata stay in step with it."""

import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

import rbfkit

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_conda_environment_lists_the_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert listed == [
        "python" + PROJECT["requires-python"],
        *PROJECT["dependencies"],
        "pip",
        {"pip": ["--editable ."]},
    ]


def test_every_dependency_has_a_plain_pin_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {}
    for pin in (Requirement(line) for line in lines if line and not line.startswith("#")):
        (specifier,) = pin.specifier
        assert (specifier.operator, pin.url, pin.extras) == ("==", None, set())
        pins[pin.name] = specifier.version

    for group in [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]:
        for requirement in map(Requirement, group):
            if requirement.name != "rbfkit":
                assert pins[requirement.name] in requirement.specifier


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == rbfkit.__version__
