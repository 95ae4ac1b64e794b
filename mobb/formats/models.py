"""Read a model file of any format, and write one."""

import gzip
import os
from collections.abc import Callable, Iterator, Sequence

from mobb.core.clock import no_collection
from mobb.core.errors import ModelError
from mobb.core.files.input_files import naming, read_text, shown
from mobb.core.files.output_files import PathLike, atomic_write
from mobb.formats import dat, fgt, lp, mof, mps, vlp
from mobb.formats.boolean import mcnf, opb
from mobb.formats.builder import Builder
from mobb.problem.problem import Problem

Writer = Callable[[Problem], Iterator[str]]
WRITERS: dict[str, Writer] = {
    ".lp": lp.write,
    ".mps": mps.write,
    ".mop": mps.write,
    ".json": mof.write,
    ".fgt": fgt.write,
    ".vlp": vlp.write,
}


@no_collection()
def read(path: PathLike, *, objectives: Sequence[str] = (), assume_binary: bool = False) -> Problem:
    """Read an LP, MPS, MathOptFormat, OPB, MCNF, .fgt, .dat or .vlp file, which may be compressed.

    The content tells the format.

    Args:
        objectives: rows or variables to add as objectives, each as "min:NAME" or "max:NAME".
            Such a row stops being a constraint. "drop:NAME" leaves out one of the file's objectives.
        assume_binary: take integer variables in [0, inf) as 0/1.

    Raises:
        ModelError: naming the file, the place and the cause.
    """
    with naming(path):
        return parse(path).problem([objectives] if isinstance(objectives, str) else objectives, assume_binary)


def write(problem: Problem, path: PathLike) -> None:
    """Write .lp, .mps, .mof.json, .fgt or .vlp, as the suffix says. A further .gz compresses it."""
    lines = writer_for(path)(problem._in_rows("a model file")._linear)
    with atomic_write(path, binary=True) as stream:
        data = ("\n".join(lines) + "\n").encode()
        stream.write(gzip.compress(data, mtime=0) if os.fspath(path).lower().endswith(".gz") else data)


def writer_for(path: PathLike) -> Writer:
    suffix = os.path.splitext(os.fspath(path).lower().removesuffix(".gz"))[1]
    if suffix not in WRITERS:
        raise ModelError(f"{os.fspath(path)}: the suffix must be .lp, .mps, .mop, .mof.json, .fgt or .vlp")
    return WRITERS[suffix]


def parse(path: PathLike) -> Builder:
    text = read_text(path)
    if not text.strip():
        raise ModelError("the file is empty")
    for reader in (mof, vlp, opb, mcnf, dat, fgt, mps, lp):
        if reader.recognises(text):
            return reader.read(text)
    start = shown(text.lstrip()[:80].partition("\n")[0])
    raise ModelError(
        f"this is not an LP, MPS, MathOptFormat, OPB, MCNF, .fgt, .dat or .vlp file; it starts with {start}"
    )
