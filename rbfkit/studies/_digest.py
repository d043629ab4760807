"""A hash of what a user's object computes, which is the same in every Python process.

A pickle will not do: it names an importable function without its code, and it holds the file
names and line numbers of a notebook's cells, which change with each kernel.
"""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from ._essentials import essentials

_LIBRARY_FOLDERS = [
    Path(folder).resolve()
    for folder in (
        str(Path(__file__).parents[1]),
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
    )
]
# What Python notes in a module or a class for its own use.
_BOOKKEEPING = {
    f"__{name}__"
    for name in ("builtins", "cached", "dict", "doc", "file", "firstlineno", "loader", "path")
    + ("slotnames", "spec", "warningregistry", "weakref")
} | {"_abc_impl"}


class Digester:
    """Hashes a value with all that it refers to, following functions into their globals.

    Attributes
    ----------
    modules : set
        The user's own modules that were met. Installed libraries count by name and version.
    """

    def __init__(self) -> None:
        self.modules: set[ModuleType] = set()
        self._seen: dict[int, tuple[Any, str]] = {}  # holding the value keeps its id from reuse

    def __call__(self, value: Any, depth: int = 0) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"<cycle to depth {depth}>"
            parts = [self(part, depth + 1) for part in self._parts(value)]
            if type(value) in (set, frozenset):
                parts.sort()
            self._seen[id(value)] = value, self(repr([type(value).__name__, parts]).encode())
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (tuple, list, set, frozenset):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if isinstance(value, CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            return [
                value.co_code,
                value.co_exceptiontable,
                value.co_consts,
                value.co_names,
                signature,
            ]
        if isinstance(value, ModuleType):
            return [_members(value)] if self._is_own(value.__name__) else _release(value.__name__)
        if isinstance(value, type):
            if self._is_own(value.__module__):
                return [value.__name__, value.__bases__, _members(value)]
            return [value.__qualname__, *_release(value.__module__)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if (parts := essentials(value)) is not None:
            return [type(value), *parts]
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):  # known by its name alone, as a cached function is
            module, wrapped = (getattr(value, name, None) for name in ("__module__", "__wrapped__"))
            return [reduced, module, wrapped]
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        if len(parts) > 2 and type(parts[2]) is dict:
            parts[2] = self._without_caches(type(value), parts[2])
        return parts

    def _without_caches(self, kind: type, state: dict[Any, Any]) -> dict[Any, Any]:
        """Leave out what a library's object works out on first use.

        A user's own cached property counts: it may be older than the variables that it reads.
        """
        kept = {}
        for name, part in state.items():
            member = getattr(kind, str(name), None)
            if not isinstance(member, cached_property) or self._is_own(member.func.__module__):
                kept[name] = part
        return kept

    def _function(self, function: FunctionType) -> list[Any]:
        # A decorator may lend a function the name of another, but not its globals.
        home, code = function.__globals__.get("__name__", ""), function.__code__
        steps = list(_instructions(code))
        if self._is_own(home):
            _refuse_own_imports(function, steps)
        elif getattr(sys.modules[home], function.__name__, None) is function:
            return [function.__name__, *_release(home)]
        names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        return [code, read, cells, function.__defaults__, function.__kwdefaults__, vars(function)]

    def _is_own(self, name: str) -> bool:
        if name == "__main__" or name not in sys.modules:
            return True
        if own := _is_own_source(getattr(sys.modules[name], "__file__", None)):
            self.modules.add(sys.modules[name])
        return own


def _is_own_source(file: str | None) -> bool:
    if file is None or not file.endswith(".py"):
        return False
    return not any(Path(file).resolve().is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def _members(owner: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(owner).items() if name not in _BOOKKEEPING}


def _release(module: str) -> list[str]:
    return [module, str(getattr(sys.modules[module.partition(".")[0]], "__version__", ""))]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _refuse_own_imports(function: FunctionType, steps: list[dis.Instruction]) -> None:
    """A worker would read such a module from its own disk, and an edit would go unnoticed."""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, step in zip(steps, steps[2:], strict=False):
        if step.opname != "IMPORT_NAME":
            continue
        relative, package = level.argval != 0, step.argval.partition(".")[0]
        if relative or _is_own_source(getattr(find_spec(package), "origin", None)):
            raise ValueError(
                f"{function.__name__} imports {step.argval or '.'} in its body, where a study "
                "cannot follow it. Move the import to the top of the file or cell."
            )
