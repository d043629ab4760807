"""The ``rbfkit`` command."""

import argparse
import difflib
import logging
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from .. import __version__, parameters
from . import series, values

__all__ = ["main"]

_SHARED = {field.name for field in fields(parameters.Parameters)}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after ``rbfkit``; those of this process by default.

    Returns
    -------
    int
        0 on success, 1 if a notebook failed or was not copied, 2 for bad input, 130 on Ctrl-C.
    """
    options = _parser().parse_args(arguments)
    try:
        return options.command(options)
    except (OSError, TypeError, ValueError) as error:
        print(f"rbfkit: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        logging.getLogger("asyncio").disabled = True  # or it prints the abandoned cell's traceback
        print("rbfkit: interrupted. Run the command again to resume its studies.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="rbfkit", description="Get and run the notebooks.")
    parser.add_argument("--version", action="version", version=f"rbfkit {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{run,notebooks}")

    run = commands.add_parser(
        "run",
        help="execute notebooks through papermill",
        epilog="example: rbfkit run 00 05 --preset standard -p tol 1e-3",
    )
    run.set_defaults(command=_run)
    run.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a number or name in the series, a file or a folder (default: the whole series)",
    )
    run.add_argument(
        "--preset", type=str.lower, choices=parameters.PRESETS, help="study size (default: quick)"
    )
    run.add_argument("-o", "--output-dir", metavar="DIR", help="default: outputs/PRESET")
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help=f"set a parameter in each notebook that has it: {', '.join(sorted(_SHARED))}",
    )
    run.add_argument(
        "-f",
        "--file",
        type=Path,
        action="append",
        default=[],
        help="read parameters from a YAML file; the other options override it",
    )

    copy = commands.add_parser("notebooks", help="copy the notebooks into a folder")
    copy.set_defaults(command=_copy)
    copy.add_argument("folder", type=Path, metavar="DIR")
    copy.add_argument("--force", action="store_true", help="replace copies that you have changed")
    return parser


def _run(options: argparse.Namespace) -> int:
    given = _given(options)
    declared = {path: series.declared(path) for path in series.select(options.notebooks)}
    _require_known(given, {"preset", "output_dir"}.union(*declared.values()))
    checked = parameters.check(**{name: given[name] for name in given.keys() & _SHARED}, lists=True)
    folder = checked.output_dir
    _require_separate_outputs(list(declared), folder)

    # A shared parameter that is null or absent leaves each notebook its own default.
    passed = {name: values.for_papermill(given[name]) for name in given if name not in _SHARED}
    for name, value in asdict(checked).items():
        if isinstance(value, tuple) and len(value) > 1:
            _require_lists(name, declared)
            passed[name] = list(value)
        elif value is not None:
            passed[name] = value[0] if isinstance(value, tuple) else value
    passed["output_dir"] = str(folder)

    folder.mkdir(parents=True, exist_ok=True)
    failures = 0
    for notebook, names in declared.items():
        target, start = folder / notebook.name, time.perf_counter()
        print(f"Running {notebook.name}", flush=True)
        own = {name: value for name, value in passed.items() if name in names}
        if error := series.execute(notebook, target, own, progress=sys.stderr.isatty()):
            failures += 1
            print(f"  FAILED: {error}\n  See {target}", file=sys.stderr, flush=True)
        else:
            print(f"  wrote {target} in {time.perf_counter() - start:.0f} s", flush=True)
    print(f"{len(declared) - failures} of {len(declared)} notebooks succeeded.")
    return 1 if failures else 0


def _given(options: argparse.Namespace) -> dict[str, Any]:
    """Merge the files, then -p, then --preset and --output-dir."""
    given: dict[str, Any] = {}
    for path in options.file:
        given |= values.read(path)
    for name, text in options.parameter:
        given[name] = text if name in _SHARED else parameters.parse(text)
    flags = {"preset": options.preset, "output_dir": options.output_dir}
    return given | {name: value for name, value in flags.items() if value is not None}


def _require_known(given: dict[str, Any], known: set[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
            hint = f" Did you mean {close[0]!r}?" if close and name not in _SHARED else ""
            raise ValueError(
                f"None of the chosen notebooks has a parameter {name!r}.{hint} "
                f"They take: {', '.join(sorted(known))}."
            )


def _require_lists(name: str, declared: dict[Path, set[str]]) -> None:
    single = [
        path.stem for path in declared if name in declared[path] and series.refuses_lists(path)
    ]
    if single:
        raise ValueError(
            f"{name} must be one number for {', '.join(single)}. "
            "Give one, or choose notebooks that take a list, as in: rbfkit run 05 06 13."
        )


def _require_separate_outputs(notebooks: list[Path], folder: Path) -> None:
    for name, count in Counter(notebook.name for notebook in notebooks).items():
        if count > 1:
            raise ValueError(f"{count} notebooks are named {name}. Run them into separate folders.")
    for notebook in notebooks:
        if (folder / notebook.name).resolve() == notebook.resolve():
            raise ValueError(f"The output would replace {notebook}. Choose another --output-dir.")


def _copy(options: argparse.Namespace) -> int:
    written, kept = series.copy(options.folder, overwrite=options.force)
    print(f"Copied {len(written)} notebooks. Open them with: jupyter lab {options.folder}")
    for path in kept:
        print(f"Kept {path}, which differs. --force replaces it.", file=sys.stderr)
    return 1 if kept else 0
