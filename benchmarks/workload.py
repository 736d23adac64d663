"""How much work the benchmarks do, and where they keep their files."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.results import Unavailable

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = ROOT / "benchmarks" / "scripts"
WORK = ROOT / "benchmarks" / ".work"


@dataclass(frozen=True)
class Workload:
    """The stated sizes, or a tenth of them if `quick`."""

    quick: bool

    @property
    def scale(self) -> float:
        return 0.1 if self.quick else 1.0

    @property
    def results(self) -> Path:
        return WORK / ("quick-results" if self.quick else "results")

    def count(self, stated: int) -> int:
        return round(stated * self.scale)


def shared(relative: str) -> Path:
    """A file of the third-party reference data, which is not part of the project."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        raise Unavailable(f"../shared/{relative} is absent")
    return path
