"""Record the interface of a release, for tests/project/test_released_interface.py.

    python tools/record_interface.py CHECKOUT > tests/data/interface_COMMIT.txt

A line holds a name, with its arguments if it takes any. A module counts if the release's pages or
notebooks import it, or call into it. It offers its `__all__`, or else the public names that it
defines. The public members of its classes count too.
"""

import ast
import inspect
import json
import re
import sys
import textwrap
from importlib import import_module
from pathlib import Path

# No example imports these, but they are where the paper's names at the top of the package live.
HOMES = ["adaptive", "errors", "operators"]
SPECIAL_METHODS = {"__array__", "__call__", "__getitem__", "__iter__", "__len__"}


def pages_and_notebooks(checkout):
    """Return all that a release tells its users. The page for contributors is about internals."""
    pages = [checkout / "README.md", *checkout.glob("docs/*.md")]
    texts = [page.read_text("utf-8") for page in pages if page.name != "contributing.md"]
    for notebook in checkout.glob("notebooks/*.ipynb"):
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        texts += ["".join(cell["source"]) for cell in cells]
    return "\n".join(texts)


def documented_modules(text):
    """Return the import paths of the modules that a text imports or calls into."""
    names = HOMES + re.findall(r"\b(?:rk|rbfkit)\.([a-z_]+)\.[A-Za-z]", text)
    names += re.findall(r"from rbfkit\.([a-z_.]+) import", text)
    for listed in re.findall(r"from rbfkit import ([\w, ]+)", text):
        names += listed.replace(",", " ").split()
    package = import_module("rbfkit")
    modules = [name for name in names if inspect.ismodule(getattr(package, name, package))]
    return sorted({"rbfkit", *(f"rbfkit.{name}" for name in modules)})


def offered(module):
    """Return the public names of a module."""
    if "__all__" in vars(module):
        return module.__all__
    moved = getattr(sys.modules.get("rbfkit._moved"), "MOVED", {})
    new_homes = moved.get(module.__name__.removeprefix("rbfkit."), {})
    names = [name for forwarded in new_homes.values() for name in forwarded]
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names += [each.id for each in _stored(node) if isinstance(each, ast.Name)]
    return [name for name in names if not name.startswith("_")]


def _stored(tree):
    return [node for node in ast.walk(tree) if isinstance(getattr(node, "ctx", None), ast.Store)]


def _is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("rbfkit")


def members(kind):
    """Return the public methods, properties and attributes of a class and its instances."""
    names = set()
    for base in filter(_is_ours, kind.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base)}
        for node in _stored(ast.parse(textwrap.dedent(inspect.getsource(base)))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                names.add(node.attr)
    return {name for name in names if not name.startswith("_") or name in SPECIAL_METHODS}


def arguments(value):
    """Return a signature without annotations, or "" for what users do not call."""
    if not (callable(value) and _is_ours(value)):
        return ""
    try:
        signature = inspect.signature(value)
    except ValueError:  # an exception, which takes anything
        return ""
    if any(name.startswith("_") for name in signature.parameters):
        return ""  # only the package calls it
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return re.sub(r"<(?:function )?(\w+)( at 0x\w+)?>", r"\1", str(inspect.Signature(plain)))


def describe(path, value):
    """Yield the lines of one name."""
    yield path + arguments(value)
    if inspect.isclass(value) and _is_ours(value):
        for name in members(value):
            yield f"{path}.{name}{arguments(getattr(value, name, None))}"


def main(checkout):
    sys.path.insert(0, str(checkout))
    text, lines = pages_and_notebooks(checkout), set()
    for path in documented_modules(text):
        module = import_module(path)
        for name in offered(module):
            lines.update(describe(f"{path}:{name}", getattr(module, name)))
    print(*sorted(lines), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
