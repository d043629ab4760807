"""A folder with one JSON file for each run that has ended."""

import hashlib
import json
import warnings
from dataclasses import asdict
from pathlib import Path

from .._files import atomic_write
from ._measure import Record
from ._runs import Run

FORMAT = 1


def location(folder: Path, run: Run, fingerprint: dict[str, str]) -> Path:
    """The file of `run`. Other code gives another name, so a stale result is never found."""
    key = json.dumps([asdict(run), fingerprint], sort_keys=True)
    return folder / f"{run.problem}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def write(folder: Path, record: Record) -> None:
    """Store `record` whole or not at all."""
    text = json.dumps({"format": FORMAT} | asdict(record), indent=2, allow_nan=False)
    with atomic_write(location(folder, record.run, record.fingerprint)) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read(path: Path) -> Record | None:
    """The record in `path`, or None if the file is missing or damaged."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == FORMAT:
            result = stored["result"] | {"status": stored["result"]["status"]}
            return Record(Run(**stored["run"]), stored["fingerprint"], result)
    except FileNotFoundError:
        return None
    except (KeyError, TypeError, ValueError) as error:
        warnings.warn(f"Ignoring {path}, which is not a stored run: {error!r}", stacklevel=3)
        return None
    raise ValueError(
        f"{path} has format {stored['format']!r}, and this rbfkit reads format {FORMAT}. "
        "Upgrade rbfkit, or choose another folder."
    )
