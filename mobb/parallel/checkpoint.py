"""Save and restore a run. docs/long-runs.md describes the format."""

import json
import logging
import math
import os
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mobb.bounds.mixed.designs import FloatPacker
from mobb.bounds.packing import Packer
from mobb.core.arrays import Array, Ints
from mobb.core.errors import ModelError
from mobb.core.output_files import PathLike, atomic_write, check_writable
from mobb.problem.merging import find_merging
from mobb.problem.migration.release import as_released
from mobb.problem.mixed import MixedTranslation
from mobb.problem.translation import Translation
from mobb.search.gap import Proof
from mobb.search.snapshot import Snapshot

FORMAT, MIXED_FORMAT = 2, 3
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


def was_merged(path: PathLike, otherwise: bool) -> bool:
    """Whether the run in this file merged columns, which a resumed one must do alike to keep its proof."""
    try:
        with open(path, "rb") as stream, np.load(stream, allow_pickle=False) as archive:
            return bool(json.loads(archive["header"].tobytes()).get("merged", False))
    except Exception:  # `load` says what is wrong with the file, if there is one
        return otherwise


class Checkpoint:
    def __init__(self, path: PathLike, translation: Translation, lazy: list[str]) -> None:
        """`lazy` names the lazy constraints, which are part of the model."""
        self._lazy = lazy
        self.path, self.model, self._translation = os.fspath(path), translation.model, translation
        self.fingerprint, self._statement = translation.fingerprint(), translation.statement_digest()
        self._packer = Packer(self.model.lower, self.model.upper)
        self._started = perf_counter()
        self.due_at = self._started
        check_writable(path)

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
        if header["format"] not in range(1, MIXED_FORMAT + 1):
            raise ModelError(f"{self.path} has checkpoint format {header['format']}; it needs a newer mobb")
        if header.get("lazy", []) != self._lazy:
            raise ModelError(
                f"{self.path} is a checkpoint under other lazy constraints. It was left as it is"
            )
        if header["fingerprint"] == self.fingerprint:
            return self._state(header, arrays)
        if header["format"] == MIXED_FORMAT and header["statement"] == self._statement:
            return self._restarted(self._verified(arrays["solutions"]))
        if header["format"] > 1 and header["statement"] == self._statement:
            return self._solutions_only(arrays["solutions"], Packer(*arrays["box"]), header["merged"])
        released = as_released(self._translation) if header["format"] == 1 else None
        if released is None or released.fingerprint != header["fingerprint"]:
            raise ModelError(f"{self.path} is a checkpoint of another model. It was left as it is")
        if released.is_equivalent:
            return self._state(header, arrays)
        return self._solutions_only(arrays["solutions"], Packer(released.model.lower, released.model.upper))

    def _solutions_only(self, packed: Array, packer: Packer, merged: bool = False) -> State:
        model, kept = self.model, [np.zeros((0, self._packer.width), np.uint8)]
        merging = (self._translation.merging or find_merging(model)) if merged else None
        for part in packer.chunks(packed):
            solutions = packer.unpack(part)
            solutions = self._translation.internal_solutions(
                merging.expanded(solutions) if merging else solutions
            )
            kept.append(self._packer.pack(solutions[model.evaluate(solutions)[0]]))
        return self._restarted(np.vstack(kept))

    def _restarted(self, solutions: Array) -> State:
        """What was proven of another conversion of the model may not hold for this one."""
        log.warning(
            "%s was saved by a run that converted this model's numbers, bounds or columns differently; "
            "its solutions are kept, and the proof starts again",
            self.path,
        )
        p = self.model.p
        return State(
            solutions, Proof(np.full(p, -np.inf)), np.zeros(p, np.int64), [], np.zeros((0, p), np.int64)
        )

    def _verified(self, packed: Array) -> Array:
        translation, n = self._translation, self.model.n
        is_mixed = isinstance(translation, MixedTranslation)
        packer = FloatPacker(len(translation.integer)) if is_mixed else self._packer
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
            "format": MIXED_FORMAT if isinstance(self._translation, MixedTranslation) else FORMAT,
            "fingerprint": self.fingerprint,
            "statement": self._statement,
            "lazy": self._lazy,
            "merged": self._translation.merging is not None,
            "shift": state.shift.tolist(),
            "proven_shift": None if proof.shift is None else proof.shift.tolist(),
            "gap": proof.gap if math.isfinite(proof.gap) else None,
        }
        bounds = np.array([side for node in nodes for side in (node.lower, node.upper)], np.int64)
        sizes = [(len(node.corners), len(node.bounds), node.depth, node.zone_splits) for node in nodes]
        planes = [np.column_stack([node.weights, node.bounds]) for node in nodes]
        return {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "solutions": state.solutions,
            "empty_boxes": state.empty_boxes,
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
        return State(solutions, proof, np.array(header["shift"], np.int64).reshape(p), open_work, boxes)
