"""Save and restore a run. docs/long-runs.md describes the format."""

import hashlib
import json
import logging
import math
import os
import pickle
import uuid
from collections.abc import Iterable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mobb.bounds.mixed.designs import FloatPacker
from mobb.bounds.packing import Packer
from mobb.core.arrays import Array, Floats, Ints
from mobb.core.errors import ModelError, alert
from mobb.core.files.output_files import PathLike, atomic_write
from mobb.core.plugins import rule_name
from mobb.front.gap import Proof
from mobb.problem.merging import find_merging
from mobb.problem.migration.release import as_released
from mobb.problem.mixed import MixedTranslation
from mobb.problem.translation import Translation
from mobb.search.added_rows import LazyRows
from mobb.search.snapshot import Snapshot

FORMAT, FIRST_MIXED_FORMAT = 4, 3
SOUND_TERMS = 1e7  # before format 4, CP-SAT was believed beyond this, where it can be wrong
CONVERTED = "converted this model's numbers, bounds or columns differently"
SHORTEST_PERIOD, LONGEST_PERIOD = 1.0, 60.0  # seconds between saves
RISKED_SHARE = 0.05  # of the run so far may go unsaved
SAVING_SHARE = 1 / 30  # of the time may go to saving, which can stretch the period
log = logging.getLogger("mobb")


class State(NamedTuple):
    solutions: Array  # packed
    proof: Proof
    shift: Ints  # of the pass that `open_work` belongs to
    open_work: list[Snapshot]
    empty_boxes: Ints
    witnesses: dict[bytes, Ints]  # see `LazyRows`
    fences: Floats

    @property
    def is_whole_front(self) -> bool:
        return self.proof.shift is not None and not self.proof.shift.any() and not self.open_work


def saved_flag(path: PathLike, name: str, otherwise: bool) -> bool:
    """How the run in this file took its model, which a resumed one must do alike to keep its proof."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return bool(json.loads(archive["header"].tobytes()).get(name, False))
    except Exception:  # `load` says what is wrong with the file, if there is one
        return otherwise


class Checkpoint:
    def __init__(
        self, path: PathLike, translation: Translation, lazy: Sequence[Any], has_rules: bool
    ) -> None:
        """The `lazy` constraints are part of the model. With `has_rules`, plug-ins may argue from them."""
        self._lazy, self._lazy_state = (
            sorted(map(rule_name, lazy)),
            _digest(lazy) if lazy and has_rules else "",
        )
        self._is_mixed = isinstance(translation, MixedTranslation)
        self.path, self.model, self._translation = os.fspath(path), translation.model, translation
        self.fingerprint, self._statement = translation.fingerprint(), translation.statement_digest()
        self._packer = Packer(self.model.lower, self.model.upper)
        self._started = perf_counter()
        self.due_at = self._started

    def save(self, state: State) -> None:
        """A failure leaves the last checkpoint as it was, and the run goes on."""
        before = perf_counter()
        try:
            with atomic_write(self.path, binary=True) as stream:
                np.savez(stream, **self._arrays(state))
        except OSError as error:
            log.warning("cannot write the checkpoint %s: %s", self.path, error.strerror or error)
        now = perf_counter()
        at_risk = min(LONGEST_PERIOD, RISKED_SHARE * (now - self._started))
        self.due_at = now + max(SHORTEST_PERIOD, (now - before) / SAVING_SHARE, at_risk)

    def load(self) -> State | None:
        """None if there is no file yet."""
        if not os.path.exists(self.path):
            return None
        try:
            with open(self.path, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                return self._recognised(header, {name: archive[name] for name in archive.files})
        except (ModelError, MemoryError):
            raise
        except Exception as error:  # zipfile and numpy have many ways to say that a file is damaged
            raise ModelError(
                f"{self.path} is damaged, or is not a mobb checkpoint ({type(error).__name__}). "
                "It was left as it is; remove it or name another file to start afresh"
            ) from None

    def _recognised(self, header: dict[str, Any], arrays: dict[str, Array]) -> State:
        if header["format"] not in range(1, FORMAT + 1):
            raise ModelError(f"{self.path} has checkpoint format {header['format']}; it needs a newer mobb")
        if header.get("lazy", []) != self._lazy:
            raise ModelError(
                f"{self.path} is a checkpoint under other lazy constraints. It was left as it is"
            )
        if header["fingerprint"] == self.fingerprint and header["format"] != FIRST_MIXED_FORMAT:
            state, doubt = self._state(header, arrays), self._doubt(header, arrays)
            return state if doubt is None else self._restarted(state.solutions, doubt)
        if header["format"] > 1 and header["statement"] == self._statement:
            if header["format"] == FIRST_MIXED_FORMAT:
                return self._from_floats(arrays["solutions"], "did not check all that its LPs claimed")
            if header.get("mixed"):
                return self._from_floats(arrays["solutions"], CONVERTED)
            return self._solutions_only(arrays["solutions"], Packer(*arrays["box"]), header["merged"])
        released = as_released(self._translation) if header["format"] == 1 else None
        if released is None or released.fingerprint != header["fingerprint"]:
            raise ModelError(f"{self.path} is a checkpoint of another model. It was left as it is")
        if released.is_equivalent:
            return self._state(header, arrays)
        return self._solutions_only(arrays["solutions"], Packer(released.model.lower, released.model.upper))

    def confirmed(self, state: State, lazy: LazyRows) -> State:
        """A proof rests on the solutions that the lazy constraints accepted, and the rows that they gave."""
        if not lazy.plugins:
            return state
        is_same = all(
            lazy.accepts(self._packer.unpack(part)).all() for part in self._packer.chunks(state.solutions)
        )
        for witness in {each.tobytes(): each for each in state.witnesses.values()}.values():
            lazy.accepts(witness[None])
        if is_same and state.witnesses.keys() <= lazy.witnesses.keys():
            return state
        return self._restarted(state.solutions, "got other answers from its lazy constraints")

    def _doubt(self, header: dict[str, Any], arrays: dict[str, Array]) -> str | None:
        """Why the proof of this very model cannot be taken over."""
        if self._lazy and header.get("lazy_state") != self._lazy_state:
            return "may have had other lazy constraints of the same name"
        has_boxes = header["format"] < FORMAT and len(arrays.get("empty_boxes", ()))
        return (
            "believed CP-SAT on long numbers" if has_boxes and self.model.largest_term > SOUND_TERMS else None
        )

    def _solutions_only(self, packed: Array, packer: Packer, merged: bool = False) -> State:
        merging = (self._translation.merging or find_merging(self.model)) if merged else None
        parts = map(packer.unpack, packer.chunks(packed))
        return self._restarted(self._repacked(map(merging.expanded, parts) if merging else parts), CONVERTED)

    def _from_floats(self, packed: Array, why: str) -> State:
        """The solutions of a mixed run, which have the integer variables first."""
        translation, packer = self._translation, FloatPacker(len(self._translation.integer))
        if packed.shape[1:] != (packer.width,):
            raise ValueError("the solutions have another width")
        if self._is_mixed:
            return self._restarted(packed, why)
        solutions = packer.unpack(packed)[:, np.argsort(~translation.integer, kind="stable").argsort()]
        return self._restarted(self._repacked([translation.in_steps(solutions, True).astype(np.int64)]), why)

    def _repacked(self, parts: Iterable[Ints]) -> Array:
        """Those that still hold. A mixed model gets only their designs."""
        translation = self._translation
        packer = FloatPacker(len(translation.integer)) if self._is_mixed else self._packer
        kept = [np.zeros((0, packer.width), np.uint8)]
        for part in parts:
            solutions = translation.internal_solutions(part[:, : len(translation.columns)])
            solutions = solutions[self.model.evaluate(solutions)[0]]
            unknown = np.full((len(solutions), (~translation.integer).sum()), np.nan)
            kept.append(packer.pack(np.c_[solutions, unknown] if self._is_mixed else solutions))
        return np.vstack(kept)

    def _restarted(self, solutions: Array, why: str) -> State:
        alert(
            f"{self.path} was saved by a run that {why}; its solutions are kept, and the proof starts again"
        )
        p = self.model.p
        proof, boxes = Proof(np.full(p, -np.inf)), np.zeros((0, p), np.int64)
        return State(solutions, proof, np.zeros(p, np.int64), [], boxes, {}, np.zeros((0, 2 * p + 1)))

    def _verified(self, packed: Array) -> Array:
        translation, n = self._translation, self.model.n
        packer = FloatPacker(len(translation.integer)) if self._is_mixed else self._packer
        for part in packer.chunks(packed):
            solutions = packer.unpack(part)
            holds = self.model.evaluate(solutions[:, :n].astype(np.int64, order="C"))[0].all()
            if isinstance(translation, MixedTranslation):
                holds &= all(translation.relaxation.point(each) is not None for each in solutions)
            if not holds:
                raise ValueError("a saved solution is infeasible")
        return packed

    def _arrays(self, state: State) -> dict[str, Any]:
        proof, nodes, model = state.proof, state.open_work, self.model
        header = {
            "format": FORMAT,
            "mixed": self._is_mixed,
            "fingerprint": self.fingerprint,
            "statement": self._statement,
            "lazy": self._lazy,
            "lazy_state": self._lazy_state,
            "merged": self._translation.merging is not None,
            "native": self._translation.native is not None,
            "shift": state.shift.tolist(),
            "proven_shift": None if proof.shift is None else proof.shift.tolist(),
            "gap": proof.gap if math.isfinite(proof.gap) else None,
        }
        bounds = np.array([side for node in nodes for side in (node.lower, node.upper)], np.int64)
        witnesses = np.array([*state.witnesses.values()], np.int64)
        sizes = [(len(node.corners), len(node.bounds), node.depth, node.zone_splits) for node in nodes]
        planes = [np.column_stack([node.weights, node.bounds]) for node in nodes]
        return {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "solutions": state.solutions,
            "empty_boxes": state.empty_boxes,
            "fences": state.fences,
            "lazy_rows": np.frombuffer(b"".join(state.witnesses), np.uint8).reshape(-1, 32),
            "witnesses": self._packer.pack(witnesses.reshape(len(state.witnesses), model.n)),
            "box": np.array([model.lower, model.upper]),
            "nadir_floor": proof.nadir_floor,
            "nodes": np.array(sizes, np.int64).reshape(len(nodes), 4),
            "bounds": self._packer.pack(bounds.reshape(2 * len(nodes), model.n)),
            "corners": np.vstack([np.zeros((0, model.p), np.int64), *(node.corners for node in nodes)]),
            "planes": np.vstack([np.zeros((0, model.p + 1)), *planes]),
        }

    def _state(self, header: dict[str, Any], arrays: dict[str, Array]) -> State:
        p, sizes, solutions = self.model.p, arrays["nodes"], self._verified(arrays["solutions"])
        bounds = self._packer.unpack(arrays["bounds"]).reshape(len(sizes), 2, self.model.n)
        corners = np.split(arrays["corners"].reshape(sizes[:, 0].sum(), p), sizes[:, 0].cumsum())
        planes = np.split(arrays["planes"].reshape(sizes[:, 1].sum(), p + 1), sizes[:, 1].cumsum())
        open_work = [
            Snapshot(
                bounds[i, 0], bounds[i, 1], corners[i], planes[i][:, :-1], planes[i][:, -1], depth, splits
            )
            for i, (_, _, depth, splits) in enumerate(sizes.tolist())
        ]
        proven = (
            None if header["proven_shift"] is None else np.array(header["proven_shift"], np.int64).reshape(p)
        )
        proof = Proof(
            arrays["nadir_floor"].reshape(p), proven, math.inf if header["gap"] is None else header["gap"]
        )
        open_work = [node._replace(share=1 / len(open_work)) for node in open_work]
        boxes = arrays.get("empty_boxes", np.zeros(0)).astype(np.int64).reshape(-1, p)
        shift, witnesses = np.array(header["shift"], np.int64).reshape(p), {}
        if header["format"] == FORMAT:
            rows = map(bytes, arrays["lazy_rows"])
            witnesses = dict(zip(rows, self._packer.unpack(arrays["witnesses"]), strict=True))
        fences = arrays.get("fences", np.zeros(0)).reshape(-1, 2 * p + 1)
        return State(solutions, proof, shift, open_work, boxes, witnesses, fences)


def _digest(plugins: Sequence[Any]) -> str:
    try:
        return hashlib.sha256(pickle.dumps(list(plugins))).hexdigest()
    except Exception:  # pickle has many ways to refuse. Such a plug-in matches no other
        return uuid.uuid4().hex
