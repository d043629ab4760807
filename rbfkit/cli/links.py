"""Keeping the notebooks' links alive in a copy, by bringing along the files that they lead to."""

import posixpath
import re
from pathlib import Path

REFERENCE = "rbfkit-reference"  # inside the copy, since JupyterLab serves nothing above its root
LINK = re.compile(r"(?P<mark>!?)\[(?P<text>[^\[\]]*)\]\((?P<path>[\w./-]+)(?P<anchor>#[\w-]*)?\)")

_PACKAGE = Path(__file__).parents[1]


def relinked(content: bytes, name: str, reference: dict[str, bytes]) -> bytes:
    """Rewrite the links of a notebook or page for a copy of the series.

    Parameters
    ----------
    content : bytes
    name : str
        The file's path in a checkout, such as "notebooks/00_start_here.ipynb".
    reference : dict
        Gains the files that the links lead to, and theirs in turn, by their paths in the copy.
    """

    def rewrite(link: re.Match[str]) -> str:
        if name.startswith("notebooks/") and not link["path"].startswith("../"):
            return link[0]  # another notebook, or code that looks like a link
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), link["path"]))
        if not _bring(target, reference):
            return link["text"]
        path = posixpath.relpath(f"/{_place(target)}", posixpath.dirname(f"/{_place(name)}"))
        return f"{link['mark']}[{link['text']}]({path}{link['anchor'] or ''})"

    return LINK.sub(rewrite, content.decode()).encode()


def _place(name: str) -> str:
    """Where a checkout's file goes in the copy."""
    folder, _, rest = name.partition("/")
    return rest if folder == "notebooks" else f"{REFERENCE}/{name}"


def _bring(name: str, reference: dict[str, bytes]) -> bool:
    """Add a checkout's file to `reference`, and say if this installation has it."""
    if name.startswith("notebooks/") or _place(name) in reference:
        return True
    # A wheel carries what it has of the checkout inside the package.
    installed = (_PACKAGE / "notebooks").is_dir()
    source = _PACKAGE / name.removeprefix("rbfkit/") if installed else _PACKAGE.parent / name
    if not source.is_file():
        return False
    content = reference[_place(name)] = source.read_bytes()  # at once, since pages link in circles
    if source.suffix == ".md":
        reference[_place(name)] = relinked(content, name, reference)
    return True
