"""Writes files so that a failure never damages an old one."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def require_writable(path: str | os.PathLike[str]) -> None:
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a directory; give a file name")
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"cannot write {target}: the directory {target.parent} does not exist"
        )
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"cannot write {target}: the directory {target.parent} is read-only")


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """The system's message names no file, or the temporary one."""
    try:
        yield
    except OSError as error:
        named = type(error)(f"cannot write {path}: {error.strerror or error}")
        named.errno = error.errno
        raise named from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a temporary path, which takes the place of `path` once the block has succeeded."""
    require_writable(path)
    with _naming(path):
        target = Path(path).resolve()
        temporary = target.with_name(f".{os.urandom(16).hex()}{target.suffix}")
        try:
            yield temporary
            with temporary.open("rb") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_elsewhere(content: bytes, path: str | os.PathLike[str]) -> Path | None:
    """For what could not go to `path`: a new file of a like name, in the first folder that takes
    it. The temporary folder comes last, as a cluster empties it when the job ends."""
    for folder in (Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):
            spare = Path(folder(), f"{Path(path).stem}_{os.urandom(4).hex()}{Path(path).suffix}")
            with replacing(spare) as temporary:
                temporary.write_bytes(content)
            return spare
    return None
