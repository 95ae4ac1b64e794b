"""The one place where input files are opened and decoded, and the limits on their size."""

import codecs
import importlib
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from typing import IO, Any

from mobb.core.errors import ModelError
from mobb.core.files.output_files import PathLike

MOST_BYTES = 512 << 20
MOST_VARIABLES = MOST_ROWS = 10_000_000
MOST_OBJECTIVES = 32
MOST_DIGITS = 300
PLAIN_NUMBER = r"[0-9]{1,40}+(?:\.[0-9]{0,40}+)?+(?:[eE][+-]?[0-9]{1,2}+)?+"  # one that `number` would take
_BLOCK = 4 << 20
_PACKERS = ((b"\x1f\x8b", "gzip", "gzip"), (b"\xfd7zXZ\0", "xz", "lzma"), (b"BZh91AY&SY", "bzip2", "bz2"))
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, most_bytes: int = MOST_BYTES) -> str:
    """The file's text, unzipped, in whatever common encoding, with plain newlines."""
    try:
        with open(path, "rb") as stream:
            data = _unpacked(stream, most_bytes)
    except OSError as error:
        raise ModelError(f"cannot read the file: {error.strerror or error}") from None
    text = _decoded(data).replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise ModelError(f"line {line_at(text, text.index(chr(0)))}: this is binary data, not text")
    return text


def _unpacked(stream: BufferedReader, most_bytes: int) -> bytes:
    for mark, name, module in _PACKERS:
        if stream.peek(len(mark)).startswith(mark):
            library = importlib.import_module(module)  # Python can be built without it
            try:
                return _read_bytes(library.open(stream), most_bytes)
            except (EOFError, OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
                raise ModelError(f"the {name} data is damaged or cut short ({error})") from None
    return _read_bytes(stream, most_bytes)


def _read_bytes(stream: IO[bytes], most_bytes: int) -> bytes:
    blocks: list[bytes] = []
    while block := stream.read(_BLOCK):
        if b"\0" * 8 in block[:4096]:
            raise ModelError("this is binary data, not text")
        blocks.append(block)
        if (len(blocks) - 1) * _BLOCK + len(block) > most_bytes:
            raise ModelError(f"the content is larger than the limit of {most_bytes >> 20} MB")
    return b"".join(blocks)


def _decoded(data: bytes) -> str:
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if wide is None and b"\0" in data[:2]:
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for encoding in (wide,) if wide else ("utf-8", "cp1252", "latin-1"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ModelError(f"the text starts as {wide} but is damaged or cut short")


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{os.fspath(path)}: {error}") from None


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def shown(token: Any) -> str:
    """A token of the user's, short and free of control characters."""
    text = str(token)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def number(token: str) -> float:
    """Infinite only if it is spelled so, or has a huge exponent. The caller adds the place to the error."""
    try:
        value = float(token)
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in token:
        hint = "; decimals take a point" if "," in token else ""
        raise ModelError(f"expected a number but found {shown(token)}{hint}")
    if len(token) > MOST_DIGITS and not 0 < abs(value) < math.inf:
        raise ModelError(f"the number {shown(token)} has {len(token):,} digits, and is out of range")
    return value


def count(value: float, what: str, least: int, most: int) -> int:
    if not (least <= value <= most and value == int(value)):
        raise ModelError(
            f"the number of {what} is {value:.15g}; it must be a whole number from {least} to {most:,}"
        )
    return int(value)


def spelled(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if abs(value) < 1e16 and value == int(value) else repr(float(value))
