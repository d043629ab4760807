"""The decorators that compile kernels, and the notice shown while they compile."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event, types

from .cache import KernelCache

_DISABLED: bool = numba.config.DISABLE_JIT  # type: ignore[attr-defined]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_KERNELS: dict[Any, KernelCache | None] = {}


def _refuse(*_: Any) -> None:
    raise RuntimeError(
        "rbfkit cannot compute with NUMBA_DISABLE_JIT set: its kernels use vector types that "
        "exist only in compiled code. Unset the variable, and start Python again."
    )


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    if _DISABLED:
        return _refuse
    compiled: Any = numba.njit(**_OPTIONS)(function)
    _KERNELS[compiled] = None
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        _KERNELS[compiled] = compiled._cache = KernelCache(function)
    return compiled


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only kernels call and that allocates nothing.

    Leaving out the Python wrapper shortens compilation. Leaving out reference counts keeps
    threads from contending for the arrays that they share.
    """
    if _DISABLED:
        return _refuse
    jit: Any = numba.njit
    compiled = jit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS, **options)(function)
    template = compiled.get_call_template
    # Numba would compile the function anew for each constant that it is called with.
    compiled.get_call_template = lambda kinds, named: template(
        tuple(map(types.unliteral, kinds)), named
    )
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a step that is so short that passing it its arrays would cost more than it does."""
    return step(function, forceinline=True)


def summing(function: Callable[..., Any]) -> Any:
    """Compile a step whose sums may be taken in any order, and so with vector instructions."""
    return step(function, fastmath={"reassoc", "contract"})


def _show(text: str) -> None:
    if sys.stderr is not None:
        print(text, end="", file=sys.stderr, flush=True)


def _is_watched() -> bool:
    """Say if stderr is a terminal or a notebook, where a line can be written over."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class _CompilationNotice(event.Listener):
    """Says once, if a cache is empty, why the first call is slow, and shows what is compiling."""

    def __init__(self) -> None:
        self._has_announced, self._line = False, ""

    def on_start(self, started: event.Event) -> None:
        compiling = started.data["dispatcher"]
        if compiling not in _KERNELS:
            return
        cache = _KERNELS[compiling]
        if cache is None:
            self._announce(" in every process, until NUMBA_CACHE_DIR names a writable folder")
        elif cache.is_cold():
            cache.discard_outdated()
            self._announce(", once")
        if _is_watched():
            number = 1 + sum(bool(other.overloads) for other in _KERNELS if other is not compiling)
            self._line = f"rbfkit: compiling kernel {number} of at most {len(_KERNELS)}"
            _show(f"\r{self._line}")

    def on_end(self, ended: event.Event) -> None:
        if self._line and ended.data["dispatcher"] in _KERNELS:
            _show(f"\r{' ' * len(self._line)}\r")
            self._line = ""

    def _announce(self, how_often: str) -> None:
        notice = "rbfkit: compiling kernels for this machine. This takes up to half a minute"
        if not self._has_announced:
            _show(f"{notice}{how_often}.\n")
        self._has_announced = True


event.register("numba:compile", _CompilationNotice())
