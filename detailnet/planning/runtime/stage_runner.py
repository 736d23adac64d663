"""Runs stages: remembers their results, times them, and keeps what they warn of."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

from detailnet.core.batches import Mapper
from detailnet.errors import diverting_warnings
from detailnet.planning.runtime.memory import release_freed_memory
from detailnet.planning.runtime.workers import Workers

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Told a stage's name, the batches done and the batches in all (0 while that is unknown)."""


@dataclass
class Log:
    """What one plan's stages took, in seconds, and what they warned of."""

    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Log") -> None:
        for stage, seconds in other.seconds.items():
            self.seconds[stage] = self.seconds.get(stage, 0.0) + seconds
        self.warnings = list(dict.fromkeys([*self.warnings, *other.warnings]))


class StageRunner:
    """Plans over the same inputs, in which a stage with unchanged settings is not redone."""

    def __init__(
        self, workers: Workers, progress: Progress | None = None, *, remembers: bool = True
    ) -> None:
        """A runner for one plan, which `remembers` nothing, lets each result go when it is done."""
        self.workers, self._remembers = workers, remembers
        self._progress = progress or (lambda stage, done, total: None)
        self._latest: dict[tuple[str, str], tuple[str, Any, Log]] = {}
        self._stage = ""

    def stage(
        self,
        name: str,
        log: Log,
        compute: Callable[[], Result],
        key: str | None = None,
        variant: str = "",
    ) -> Result:
        """Run a stage, or reuse its last result for the same `variant` if `key` is the same.

        A reused stage adds its first seconds and warnings to `log`, as if the plan were alone.
        """
        remembered = self._latest.get((name, variant))
        if key is not None and remembered and remembered[0] == key:
            log.add(remembered[2])
            return cast(Result, remembered[1])
        self._latest.pop((name, variant), None)
        release_freed_memory()
        self._stage = name
        self._progress(name, 0, 0)
        started = time.perf_counter()
        with keeping_warnings() as messages:
            result = compute()
        own = Log({name: time.perf_counter() - started}, messages)
        log.add(own)
        if key is not None and self._remembers:
            self._latest[name, variant] = (key, result, own)
        return result

    @property
    def map_anywhere(self) -> Mapper:
        """For batches that hold all that they need, and so may go to a cluster."""
        return self._reporting(self.workers.map_anywhere)

    @property
    def map_locally(self) -> Mapper:
        """For batches that read this machine's files."""
        return self._reporting(self.workers.map_locally)

    def _reporting(self, results: Callable[..., Iterator[Any]]) -> Mapper:
        def map_batches(function: Callable[[Any], Any], batches: Sequence[Any]) -> list[Any]:
            done = []
            for result in results(function, batches):
                done.append(result)
                self._progress(self._stage, len(done), len(batches))
            return done

        return map_batches


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """Collect our own warnings as text. Other libraries' warnings go on their way."""
    messages: list[str] = []
    with diverting_warnings(messages.append):
        yield messages
