"""What a model holds that mobb cannot take, gathered so that one error names every kind."""

from collections import Counter
from types import TracebackType

from mobb.core.errors import ModelError


class RefusalError(ModelError):
    """`place` has a name, and `what` is the same for all of a kind."""

    def __init__(self, place: str, what: str) -> None:
        super().__init__(f"{place} {what}")
        self.what = what


def refusal(place: str, kind: str) -> RefusalError:
    return RefusalError(place, f"is {kind}, which mobb cannot make linear; reformulate it as linear rows")


def unknown(tool: str, name: str) -> RefusalError:
    return RefusalError("the model", f"holds {tool}'s {name}, which this release of mobb does not know")


def not_linear(place: str) -> RefusalError:
    return RefusalError(place, "is not linear, nor made of products and absolute values; reformulate it")


class Refusals:
    """A `with` block on it ends at a refusal, which is noted, and reading goes on after the block."""

    def __init__(self) -> None:
        self._first, self._counts = dict[str, str](), Counter[str]()

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: type | None, error: BaseException | None, __: TracebackType | None) -> bool:
        if isinstance(error, RefusalError):
            self.add(error)
        return isinstance(error, RefusalError)

    def add(self, error: RefusalError) -> None:
        self._first.setdefault(error.what, str(error))
        self._counts[error.what] += 1

    def raise_any(self) -> None:
        lines = [
            text + f" (and {self._counts[what] - 1} more of that kind)" * (self._counts[what] > 1)
            for what, text in self._first.items()
        ]
        if len(lines) > 1:
            lines.insert(0, f"the model has {len(lines)} kinds of parts that mobb cannot take:")
        if lines:
            raise ModelError("\n  ".join(lines))
