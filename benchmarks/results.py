"""The rows that benchmarks yield, and their files."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.machine import describe_machine

RACES, ALONE, GROWTH, STAGES, NOT_MEASURED = TABLES = (
    "Against peers",
    "Without a peer",
    "Growth with size",
    "Seconds by stage",
    "Not measured",
)


class Unavailable(Exception):
    """A peer or an input cannot be had on this machine."""


@dataclass(frozen=True)
class Row:
    """Text by column, for one of the `TABLES`."""

    table: str
    cells: dict[str, str]


@dataclass(frozen=True)
class Result:
    """One benchmark's rows, with when and on what they were measured."""

    name: str
    date: str
    machine: str
    rows: list[Row]

    @classmethod
    def begun(cls, name: str) -> "Result":
        return cls(name, datetime.now(UTC).date().isoformat(), describe_machine(), [])

    @classmethod
    def load(cls, name: str, folder: Path) -> "Result | None":
        if not (path := folder / f"{name}.json").exists():
            return None
        saved = json.loads(path.read_text(encoding="utf-8"))
        return cls(**saved | {"rows": [Row(**row) for row in saved["rows"]]})

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps(asdict(self), indent=1)
        (folder / f"{self.name}.json").write_text(text, encoding="utf-8")


def race(work: str, *, peer: str, ours: str, ratio: str, answers: str) -> Row:
    """Our time beside a peer's, and how far the two answers agree."""
    cells = {"Work": work, "Peer": peer, "detailnet": ours, "Ratio": ratio, "Answers": answers}
    return Row(RACES, cells)


def timed(work: str, *, ours: str, answers: str = "") -> Row:
    """Our time, for work that has no peer."""
    return Row(ALONE, {"Work": work, "detailnet": ours, "Answers": answers})


def not_measured(name: str, reason: str) -> Row:
    return Row(NOT_MEASURED, {"Benchmark": name, "Reason": reason})


def figure(value: float) -> str:
    """Three significant digits, or all of the whole ones."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e6)} \N{MICRO SIGN}s"


def speed_up(peer_s: float, ours_s: float) -> str:
    if ours_s > peer_s:
        return f"{figure(ours_s / peer_s)} times its time"
    return f"{figure(peer_s / ours_s)} times faster"
