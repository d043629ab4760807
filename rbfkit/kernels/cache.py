"""Where compiled kernels are kept on disk, and when they are out of date.

Numba checks only a kernel's own file, though it compiles in the steps and constants of other
files. It also lists the code for every processor in one index, so that two machines that share
a folder can overwrite each other's entries. Here the names of the files tell both apart.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import cpu_target


def target() -> tuple[str, str, str]:
    """Return the platform, processor and features that Numba compiles for: not always the host."""
    return cpu_target.target_context.codegen().magic_tuple()


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:10]


@cache
def _sources(folder: Path) -> str:
    """Hash a folder's modules, but not the hidden lock files of editors."""
    return _digest([path.read_bytes() for path in sorted(folder.glob("[!.]*.py"))])


class _KeyedFiles(caching.CompileResultCacheImpl):
    def __init__(self, function: Callable[..., Any]) -> None:
        # The kernels of another folder compile in the steps of this one.
        folders = Path(inspect.getfile(function)).parent, Path(__file__).parent
        self.sources = _digest([_sources(folder) for folder in folders])
        self.key = f"{self.sources}-{_digest((target(), numba.__version__, sys.version_info[:2]))}"
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.key}"


class KernelCache(caching.FunctionCache):
    """One kernel's cache, valid for one processor, and for its folder and this one as they are.

    Raises RuntimeError if none of Numba's cache folders is writable.
    """

    _impl_class: Any = _KeyedFiles
    _impl: Any

    def is_cold(self) -> bool:
        """Say if no kernel of the folder has been stored yet."""
        return not any(Path(self.cache_path).glob(f"*{self._impl.key}.nbi"))

    def discard_outdated(self) -> None:
        """Delete what was compiled from other sources, which nothing would overwrite."""
        for path in Path(self.cache_path).glob("*.nb[ic]"):
            if self._impl.sources not in path.name:
                with suppress(OSError):
                    path.unlink()

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a compiled kernel. A full disk costs the next process time, and nothing else."""
        with suppress(OSError):
            super().save_overload(sig, data)
