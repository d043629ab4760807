"""Run the standard preset into outputs/standard/, and record the command and the hardware."""

import platform
import re
import sys
import time
from datetime import date
from pathlib import Path

import loky
import psutil

import rbfkit
from rbfkit import cli, studies
from rbfkit._files import atomic_write
from rbfkit.studies._fingerprint import fingerprint

FOLDER = Path("outputs/standard")
COMMAND = ["run", "--preset", "standard"]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def record(seconds: float) -> str:
    runs = studies.load(FOLDER / "runs").query("not stale")
    libraries = fingerprint("adapt")
    source = libraries.pop("source")
    statuses = ", ".join(f"{count} {name}" for name, count in runs.status.value_counts().items())
    rows = {
        "Command": f"`make results`, which runs `rbfkit {' '.join(COMMAND)}`",
        "Date": date.today().isoformat(),
        "Hardware": f"{processor()}, {loky.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "rbfkit": f"{rbfkit.__version__}, numerical source `{source}`",
        "Libraries": ", ".join(f"{name} {version}" for name, version in libraries.items()),
        "Study runs": f"{len(runs)} ({statuses}); {runs.seconds.sum() / 60:.0f} core minutes",
        "Wall time": f"{seconds / 60:.0f} minutes, not counting runs already stored",
    }
    return (
        "# Results of the standard preset\n\n"
        "The notebooks wrote the figures and tables in this folder.\n\n| | |\n|---|---|\n"
    ) + "".join(f"| {name} | {value} |\n" for name, value in rows.items())


def main() -> int:
    start = time.perf_counter()
    if status := cli.main(COMMAND):
        return status
    with atomic_write(FOLDER / "README.md") as temporary:
        temporary.write_text(record(time.perf_counter() - start), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
