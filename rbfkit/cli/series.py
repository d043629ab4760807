"""Finding, copying and executing the notebooks."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from jupyter_client.kernelspec import NATIVE_KERNEL_NAME, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from .._files import atomic_write
from .links import relinked


def shipped() -> list[Path]:
    """The series: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "notebooks"
    return _notebooks_in(installed if installed.is_dir() else package.parent / "notebooks")


def _notebooks_in(folder: Path) -> list[Path]:
    notebooks = sorted(folder.glob("[!.]*.ipynb"))
    if not notebooks:
        raise FileNotFoundError(f"There are no notebooks in {folder}.")
    return notebooks


def select(choices: Sequence[str]) -> list[Path]:
    """Resolve files, folders, and numbers or names in the series. No choice means all of it."""
    chosen = [path.resolve() for choice in choices for path in _matches(choice)]
    return list(dict.fromkeys(chosen)) or shipped()


def _matches(choice: str) -> list[Path]:
    path = Path(choice)
    if path.is_dir():
        return _notebooks_in(path)
    if path.is_file():
        return [path]
    series = shipped()
    for notebook in series:
        if choice.zfill(2) in (notebook.name, notebook.stem, notebook.stem.partition("_")[0]):
            return [notebook]
    raise FileNotFoundError(
        f"There is no notebook {choice!r}. Give a file, a folder, or the number or name of one "
        f"of: {', '.join(notebook.stem for notebook in series)}."
    )


def _code_cells(notebook: Path) -> list[Any]:
    try:
        cells = nbformat.read(notebook, as_version=4).cells
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{notebook} is not a Jupyter notebook ({error}).") from None
    return [cell for cell in cells if cell.cell_type == "code"]


def refuses_lists(notebook: Path) -> bool:
    """Whether the notebook passes its values through `parameters.check`, without ``lists``."""
    code = "\n".join(cell.source for cell in _code_cells(notebook))
    return "parameters.check(" in code and not re.search(r"\blists\s*=", code)


def declared(notebook: Path) -> set[str]:
    """The names that the notebook's ``parameters`` cell assigns."""
    cells = _code_cells(notebook)
    source = next((c.source for c in cells if "parameters" in c.metadata.get("tags", ())), "")
    # Papermill's own inspection misses a line whose comment holds an equals sign.
    return set(re.findall(r"^(\w+)\s*[:=]", source, re.MULTILINE))


def _literal(path: Path) -> str:
    """Papermill sends its paths through str.format."""
    return str(path).replace("{", "{{").replace("}", "}}")


class _ThisInterpreter(AsyncKernelManager):
    """Ignores registered kernels, whose "python3" may belong to another environment."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
        if zmq.has("curve"):  # unencrypted, the kernel warns at every start
            self.transport_encryption = "auto"


def execute(notebook: Path, target: Path, parameters: dict[str, Any], progress: bool) -> str | None:
    """Execute `notebook` into `target`, which is kept on failure too. Return the error, if any."""
    with atomic_write(target) as temporary:
        try:
            papermill.execute_notebook(
                _literal(notebook),
                _literal(temporary),
                parameters,
                kernel_name=NATIVE_KERNEL_NAME,
                kernel_manager_class=_ThisInterpreter,
                progress_bar={"leave": False} if progress else False,
            )
        except papermill.PapermillExecutionError as error:
            return f"cell [{error.exec_count}] raised {error.ename}: {error.evalue}"
        except RuntimeError as error:  # the kernel died or did not start
            return f"{error}. It may have run out of memory."
    return None


def copy(folder: Path, *, overwrite: bool) -> tuple[list[Path], list[Path]]:
    """Copy the series into `folder`, with the pages and source files that it links to.

    Return the notebooks written, and those kept as they differ.
    """
    written, kept = [], []
    reference: dict[str, bytes] = {}
    for notebook in shipped():
        target = folder / notebook.name
        content = relinked(notebook.read_bytes(), f"notebooks/{notebook.name}", reference)
        if target.exists() and target.read_bytes() == content:
            continue
        if target.exists() and not overwrite:
            kept.append(target)
            continue
        _write(target, content)
        written.append(target)
    for name, content in reference.items():
        _write(folder / name, content)
    return written, kept


def _write(target: Path, content: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target) as temporary:
        temporary.write_bytes(content)
