"""What a run did, by component."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from mobb.core import clock


@dataclass
class ComponentStats:
    """One row of the statistics table. `points` counts entries to the UB set, even if beaten later."""

    calls: int = 0
    seconds: float = 0.0
    points: int = 0
    zones_killed: int = 0
    variables_fixed: int = 0


@dataclass
class Stats:
    """Counters and times of a run. `str(stats)` is a table, `stats.as_dict()` is ready for JSON."""

    seconds: float = 0.0
    nodes: int = 0
    lps: int = 0
    fractionality: float | None = None
    components: dict[str, ComponentStats] = field(default_factory=dict)
    closed_by_reason: Counter[str] = field(default_factory=Counter)
    closed_by_depth: Counter[int] = field(default_factory=Counter)

    def as_dict(self) -> dict[str, Any]:
        record = {item.name: getattr(self, item.name) for item in fields(self)}
        record["components"] = {name: asdict(row) for name, row in self.components.items()}
        record["closed_by_reason"] = dict(self.closed_by_reason)
        record["closed_by_depth"] = {str(depth): n for depth, n in sorted(self.closed_by_depth.items())}
        return record

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> Stats:
        stats = cls(**{item.name: record[item.name] for item in fields(cls) if item.name in record})
        stats.components = {name: ComponentStats(**row) for name, row in record.get("components", {}).items()}
        stats.closed_by_reason = Counter(stats.closed_by_reason)
        stats.closed_by_depth = Counter({int(depth): n for depth, n in stats.closed_by_depth.items()})
        return stats

    def __str__(self) -> str:
        lines = [
            f"{self.seconds:.2f} s, {self.nodes} nodes, {self.lps} LPs",
            f"{'component':<18}{'calls':>9}{'seconds':>9}{'points':>9}{'zones killed':>14}{'fixed':>10}",
        ]
        lines += [
            f"{name:<18}{row.calls:>9}{row.seconds:>9.2f}{row.points:>9}"
            f"{row.zones_killed:>14}{row.variables_fixed:>10}"
            for name, row in self.components.items()
        ]
        if self.closed_by_reason:
            reasons = self.closed_by_reason.most_common()
            lines.append("nodes closed by reason: " + ", ".join(f"{why} {n}" for why, n in reasons))
            depths = sorted(self.closed_by_depth.items())
            lines.append("nodes closed by depth: " + ", ".join(f"{depth}: {n}" for depth, n in depths))
        return "\n".join(lines)


class Ledger:
    """Books time and results to the component at work: `with ledger("fixing"): ...`.

    Components nest, and each is charged its own time only.
    """

    def __init__(self, stats: Stats | None = None) -> None:
        self.stats = Stats() if stats is None else stats
        self.name = ""
        self.row = ComponentStats()
        self._outer: list[tuple[str, ComponentStats]] = []
        self._since = clock.now()

    def __call__(self, name: str) -> Ledger:
        self._outer.append((self.name, self.row))
        rows = self.stats.components
        self._switch(name, rows.get(name) or rows.setdefault(name, ComponentStats()))
        self.row.calls += 1
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._switch(*self._outer.pop())

    def absorb(self, other: Stats) -> None:
        """Add the counts of a worker."""
        self.stats.nodes += other.nodes
        self.stats.closed_by_reason += other.closed_by_reason
        self.stats.closed_by_depth += other.closed_by_depth
        for name, theirs in other.components.items():
            ours = self.stats.components.setdefault(name, ComponentStats())
            for item in fields(ours):
                setattr(ours, item.name, getattr(ours, item.name) + getattr(theirs, item.name))

    def _switch(self, name: str, row: ComponentStats) -> None:
        now = clock.now()
        self.row.seconds += now - self._since
        self.name, self.row, self._since = name, row, now
