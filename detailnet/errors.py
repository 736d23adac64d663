"""The package's exceptions and warnings, and helpers that word them alike."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any


class InputError(ValueError):
    """One or more faults in the user's files or settings, each with its cause and remedy."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class InfeasibleDesign(InputError):
    """No design meets the stated limits. The message says which limit, and where."""


class OutputError(OSError):
    """Results could not be written. What the folder held before is intact."""


class DataWarning(UserWarning):
    """Input was dropped, repaired or assumed."""


class DesignWarning(UserWarning):
    """A result deserves doubt."""


def warn_data(message: str) -> None:
    """Tell the user what was done to their input. A plan keeps these for its report."""
    warnings.warn(message, DataWarning, stacklevel=3)


def warn_design(message: str) -> None:
    """Tell the user why a result deserves doubt. A plan keeps these for its report."""
    warnings.warn(message, DesignWarning, stacklevel=3)


@contextmanager
def diverting_warnings(hear: Callable[[str], None]) -> Iterator[None]:
    """Hand our own warnings to `hear` as text. Other libraries' warnings go on their way."""
    ours = (DataWarning, DesignWarning)
    with warnings.catch_warnings():
        show = warnings.showwarning

        def sort(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, ours):
                hear(str(message))
            else:
                show(message, category, *rest, **more)

        warnings.showwarning = sort
        for category in ours:
            warnings.simplefilter("always", category)
        yield


def first_few(items: Iterable[object], limit: int = 5) -> str:
    """List the first items for a message: ``17, 52, 90, ...``."""
    shown = [str(item) for item in islice(items, limit + 1)]
    return ", ".join([*shown[:limit], "..."] if len(shown) > limit else shown)
