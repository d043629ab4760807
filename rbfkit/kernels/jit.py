"""The decorators that compile kernels, and the notice shown while they compile."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event, types

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and cache it on disk."""
    return numba.njit(cache=True, **_OPTIONS)(function)


def step(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only kernels call and that allocates nothing.

    Leaving out the Python wrapper shortens compilation. Leaving out reference counts keeps
    threads from contending for the arrays that they share.
    """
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


class _CompilationNotice(event.Listener):
    """Says once why the first call is slow."""

    shown = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.shown and module.startswith("rbfkit."):
            self.shown = True
            print(
                "rbfkit: compiling kernels for this machine. This takes up to half a minute, once.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, ended: event.Event) -> None:
        """Nothing to add: the result follows."""


event.register("numba:compile", _CompilationNotice())
