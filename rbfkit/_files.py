"""Writing a file so that an interruption never leaves half of it."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` once the block has succeeded.

    As with a plain write, a symbolic link is followed, and a file keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: create the folder {target.parent} first.")
    if target.exists() and not target.is_file():
        kind = IsADirectoryError if target.is_dir() else OSError
        raise kind(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    # The suffix that was asked for stays last, because writers choose their format by it.
    temporary = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:12]}.tmp{Path(path).suffix}")
    before = target.stat() if target.exists() else None
    try:
        if before:
            temporary.touch(0o600)  # the target may be private
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if before:
            _copy_permissions(before, temporary)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    try:
        temporary.replace(target)
    except OSError as error:
        raise type(error)(
            f"Cannot replace {path} ({error.strerror}). Another program may have it open. "
            f"The new data is kept in {temporary}: close the file, then rename that one."
        ) from error


def _copy_permissions(source: os.stat_result, path: Path) -> None:
    """Copy as much as this user may, and as the file system has."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(path, -1, source.st_gid)
            os.chown(path, source.st_uid, -1)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(source.st_mode))
