"""What the figures were measured on, without anything that identifies the machine."""

import os
import platform
import sys
from importlib import metadata
from pathlib import Path

_PACKAGES = ("numpy", "scipy", "numba", "ngsolve", "scikit-fem", "treverhines-rbf")


def hardware() -> str:
    """Describe the processor, the cores in use and the system."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    system = f"{platform.system()} {platform.machine()}"
    count = f"{cores} core" + "s" * (cores != 1)
    return f"{_processor()}, {count}, {system}, Python {platform.python_version()}"


def versions() -> dict[str, str]:
    """Return the versions of those libraries and peers that are installed."""
    installed = {package.name: package.version for package in metadata.distributions()}
    return {name: installed[name] for name in _PACKAGES if name in installed}


def proc_field(file: str, name: str) -> str | None:
    """Read one ``name: value`` line of Linux's process information, if there is any."""
    path = Path("/proc", file)
    lines = path.read_text().splitlines() if path.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)


def peak_bytes() -> int:
    """Return the most memory that this process has held."""
    # On Linux, getrusage would also count the peak of the process that started this one.
    if peak := proc_field("self/status", "VmHWM"):
        return 1024 * int(peak.split()[0])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS


def _processor() -> str:
    return proc_field("cpuinfo", "model name") or platform.processor() or "unknown processor"
