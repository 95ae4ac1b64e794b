"""Write files so that a failure leaves the old content whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Raise OSError now if writing `path` later would."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise IsADirectoryError(21, "it is a directory")
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "it is read-only")
        if target.is_file() or not target.exists():
            temporary = _beside(target)
            temporary.touch(exist_ok=False)
            temporary.unlink()
    except OSError as error:
        raise type(error)(f"cannot write {os.fspath(path)}: {error.strerror}") from None


@contextmanager
def atomic_write(path: PathLike, binary: bool = False, encoding: str = "utf-8") -> Iterator[IO[Any]]:
    """A stream whose content replaces `path` only when the block ends well."""
    target = Path(os.path.realpath(path))
    options: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": encoding, "newline": ""}
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        with open(target, **options) as stream:
            yield stream
        return
    temporary = _beside(target)
    try:
        with open(temporary, **options) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


def as_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text
