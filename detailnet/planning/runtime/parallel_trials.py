"""Several plans at once, of which only the slow jobs leave this thread.

Plans share tables, and pandas is not safe to share between threads. So a plan in the making is a
generator: it yields a job that holds all that it needs, and is sent the result.
"""

from collections.abc import Callable, Generator, Sequence
from operator import call
from typing import Any, TypeVar

from detailnet.core.batches import Mapper, map_serially

Result = TypeVar("Result")
Making = Generator[Callable[[], Any], Any, Result]


def finished(makings: Sequence[Making[Result]], map_jobs: Mapper = map_serially) -> list[Result]:
    """Advance each to its next job, run those jobs together, and so on to the end."""
    results: dict[int, Result] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(makings)))
    while replies:
        jobs = {}
        for place, reply in replies.items():
            try:
                jobs[place] = makings[place].send(reply)
            except StopIteration as end:
                results[place] = end.value
        replies = dict(zip(jobs, map_jobs(call, list(jobs.values())), strict=True))
    return [results[place] for place in range(len(makings))]
