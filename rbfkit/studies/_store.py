"""A folder with one JSON file for each run that has ended."""

import hashlib
import json
import warnings
from pathlib import Path
from typing import Any

from .._files import atomic_write
from ._measure import Record
from ._own import Own
from ._runs import VARIATIONS, Run, variations

# Format 2 gives a user's object as a name and a digest. Format 3 adds those of the `VARIATIONS`
# that are not the default, and a `d` other than 2. Each run takes the lowest format that holds it.
FORMATS = (1, 2, 3)


def _format(run: Run) -> int:
    if variations(run) or run.d in (1, 3):
        return 3
    return 2 if run.own else 1


def _settings(run: Run) -> dict[str, Any]:
    own = {key: {"name": each.name, "digest": each.digest} for key, each in run.own.items()}
    common = {key: each for key, each in vars(run).items() if key not in VARIATIONS}
    if run.d not in (1, 3):
        del common["d"]
    return common | variations(run) | own


def _run(settings: dict[str, Any]) -> Run:
    given: dict[str, Any] = {
        key: Own(**each) if isinstance(each, dict) else each for key, each in dict(settings).items()
    }
    return Run(**given)


def location(folder: Path, run: Run, fingerprint: dict[str, str]) -> Path:
    """The file of `run`. Other code gives another name, so a stale result is never found."""
    key = json.dumps([_settings(run), fingerprint], sort_keys=True)
    prefix = "own" if "problem" in run.own else run.problem  # a user's name may suit no file
    return folder / f"{prefix}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def write(folder: Path, record: Record) -> None:
    """Store `record` whole or not at all."""
    stored = {"format": _format(record.run)} | vars(record) | {"run": _settings(record.run)}
    text = json.dumps(stored, indent=2, allow_nan=False)
    with atomic_write(location(folder, record.run, record.fingerprint)) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read(path: Path) -> Record | None:
    """The record in `path`, or None if the file is missing or damaged."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] in FORMATS:
            result = stored["result"] | {"status": stored["result"]["status"]}
            return Record(_run(stored["run"]), stored["fingerprint"], result)
    except FileNotFoundError:
        return None
    except (KeyError, TypeError, ValueError) as error:
        warnings.warn(f"Ignoring {path}, which is not a stored run: {error!r}", stacklevel=3)
        return None
    raise ValueError(
        f"{path} has format {stored['format']!r}, and this rbfkit reads up to {FORMATS[-1]}. "
        "Upgrade rbfkit, or choose another folder."
    )
