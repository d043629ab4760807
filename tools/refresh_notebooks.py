"""Execute notebooks with their own defaults and store the outputs in place.

    python tools/refresh_notebooks.py [NOTEBOOK ...]

Whatever belongs to this machine or this run is left out, so that a diff shows what changed.
"""

import json
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import nbformat
from nbval.plugin import coalesce_streams

from rbfkit._files import atomic_write
from rbfkit.cli import series

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


def clean(notebook: nbformat.NotebookNode) -> None:
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = coalesce_streams(cell.outputs)
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET_VIEW, None)


def refresh(path: Path) -> str | None:
    """Renew one notebook, or leave it as it is and return the reason."""
    # A new folder holds no stored runs, as on the machine that will check the outputs.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        executed = Path(folder, path.name)
        if error := series.execute(path, executed, {}, progress=sys.stderr.isatty()):
            return error
        notebook = nbformat.read(executed, as_version=4)
    clean(notebook)

    for cell in notebook.cells:
        outputs = json.dumps(cell.get("outputs", []))
        if "rbfkit: compiling" in outputs:
            return f"cell [{cell.execution_count}] compiled a kernel. Use it in tools/warm_up.py."
        for place in (folder, Path(folder).parent / "ipykernel_", path.parents[1], sys.prefix):
            if json.dumps(str(place)).strip('"') in outputs:
                return f"cell [{cell.execution_count}] shows the path {place}, maybe in a warning."

    with atomic_write(path) as temporary:
        nbformat.write(notebook, temporary)
    return None


def main(choices: list[str]) -> int:
    failed = False
    for path in series.select(choices):
        error = refresh(path)
        print(f"{path.name}: {f'NOT refreshed: {error}' if error else 'refreshed'}", flush=True)
        failed = failed or error is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
