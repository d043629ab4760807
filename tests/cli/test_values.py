"""What a user's own notebook receives from the command line and from a parameter file."""

import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from papermill.parameterize import parameterize_notebook

from rbfkit.cli import main


@pytest.fixture
def received(tmp_path, monkeypatch):
    """Run the command, with only the cell that papermill injects in place of a kernel."""
    seen = {}
    cell = new_code_cell(
        "k = 1\npreset = 'quick'\noutput_dir = None", metadata={"tags": ["parameters"]}
    )
    notebook = new_notebook(cells=[cell], metadata={"papermill": {}})
    monkeypatch.chdir(tmp_path)
    nbformat.write(notebook, "own.ipynb")

    def execute(path, target, parameters, progress):
        json.dumps(parameters)  # papermill records them so
        filled = parameterize_notebook(
            notebook, parameters, kernel_name="python3", language="python"
        )
        exec(filled.cells[1].source, {}, seen)

    def run(*arguments, file=None):
        if file is not None:
            (tmp_path / "p.yaml").write_bytes(file)
            arguments += ("-f", "p.yaml")
        return seen if main(["run", "own.ipynb", *arguments]) == 0 else None

    monkeypatch.setattr("rbfkit.cli.series.execute", execute)
    return run


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(1, 2)", (1, 2)),
        ("(1,)", (1,)),
        ("1e-3", 1e-3),
        ("[1e-3, 2E4]", [1e-3, 2e4]),
        ("'1e-3'", "1e-3"),
        ("010", 10),
        ("1+2j", 1 + 2j),
        ("false", False),
        ("None", None),
        ("2024-03-01", "2024-03-01"),
        ("12:30", "12:30"),
        ("hot plate", "hot plate"),
    ],
)
def test_a_value_arrives_as_written(text, value, received):
    assert repr(received("-p", "k", text)["k"]) == repr(value)
    assert repr(received(file=f"k: {text}".encode())["k"]) == repr(value)


@pytest.mark.parametrize(
    ("encoding", "comment"),
    [("cp1252", "précis…"), ("cp1251", "точность"), ("cp932", "表示"), ("utf-16-le", "é")],
)
def test_a_comment_in_any_encoding(encoding, comment, received):
    text = f"k:\t2 # {comment}\r\n# {comment}\r\npreset: QUICK\r\noutput_dir: 1e-3\r\n"
    assert received(file=text.encode(encoding)) == {"k": 2, "preset": "quick", "output_dir": "1e-3"}


def test_a_value_in_a_code_page_is_not_guessed(received, capsys):
    assert received(file="k: 1\noutput_dir: résumé".encode("cp1252")) is None
    assert "line 2" in capsys.readouterr().err


def test_a_preset_in_capitals(received):
    assert received("--preset", "Paper")["preset"] == "paper"


@pytest.mark.parametrize("layout", [{}, {"indent": "\t"}, {"separators": (",", ":")}])
@pytest.mark.parametrize("ensure_ascii", [True, False])
@pytest.mark.parametrize(
    "value",
    [
        "\N{FIRE} plate",
        {"\N{MATHEMATICAL ITALIC SMALL U}": ["\N{FIRE}", 1e-07, None, True]},
        "é / \\ud83d \t \N{NO-BREAK SPACE} \N{LINE SEPARATOR} \x85 \x7f",
        [float("inf"), -float("inf"), float("nan"), 1e22],
    ],
)
def test_what_json_wrote_arrives_intact(value, ensure_ascii, layout, received):
    text = json.dumps({"k": value}, ensure_ascii=ensure_ascii, **layout)
    assert repr(received(file=text.encode())["k"]) == repr(value)


def test_a_surrogate_pair_in_yaml_is_one_character_and_half_of_one_is_refused(received, capsys):
    assert received(file=rb'k: "\ud83d\udd25"')["k"] == "\N{FIRE}"
    for half in (rb'k: "\ud83d"', rb'{"k": "\ud83d"}'):
        assert received(file=half) is None
        assert "surrogate pair" in capsys.readouterr().err


def test_json_follows_the_rules_of_yaml_files(received, capsys):
    assert received(file=b'{"output_dir": 1e-3}')["output_dir"] == "1e-3"
    assert received(file=b'{k: 1e-3, "preset": paper}')["k"] == 1e-3
    assert received(file=b'{"k": 1, "k": 2}') is None
    assert "sets k 2 times" in capsys.readouterr().err
