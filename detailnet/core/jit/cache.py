"""Compiled kernels on disk, each filed under all the sources that went into it.

numba alone watches a kernel's own file, and would keep old code for what the kernel calls.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_CONSTANTS = (int, float, complex, str, np.generic, np.dtype)
_OPTIONS = ("compiler.py", "decorators.py", "dispatchers.py")  # these shape every kernel
_PATIENCE_S = 60  # far longer than a kernel takes, so the other process is suspended


class KernelCache(NullCache):
    """numba's cache, opened on first use: only then are all the kernel's globals defined."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._files.load_overload(sig, target_context)

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(OSError):  # a full disk costs only another compilation
            self._files.save_overload(sig, cres)
            if folder := self._files.cache_path:
                for path in Path(folder).glob(f"{self._name}-*.nb[ic]"):
                    if self._digest not in path.name:
                        path.unlink()

    @contextmanager
    def sole_compiler(self) -> Iterator[None]:
        """Wait for any other process that is compiling this kernel, whose code can then be read."""
        with ExitStack() as held:
            if folder := self._files.cache_path:
                with suppress(OSError, NotImplementedError):  # without a lock, both compile it
                    held.enter_context(FileLock(Path(folder, f"{self._name}.lock"), _PATIENCE_S))
            yield

    @property
    def _name(self) -> str:
        return f"{self._function.__module__.rpartition('.')[2]}.{self._function.__name__}"

    @cached_property
    def _digest(self) -> str:
        return source_digest(self._function)

    @cached_property
    def _files(self) -> Any:
        try:
            files = FunctionCache(self._function)
            name = f"{files._impl.filename_base}.{self._digest}"
        except (RuntimeError, OSError):  # no folder is writable, or the sources are not files
            return NullCache()
        files._cache_file = IndexDataCacheFile(files.cache_path, name, self._digest)
        return files


def is_cache_empty() -> bool:
    """Whether no kernel of `core` has been kept yet, as just after installing."""
    from detailnet.core.arrays import find_root

    folder = find_root._cache._files.cache_path  # type: ignore[attr-defined]
    return bool(folder) and not any(Path(folder).glob("*.nbi"))


def source_digest(function: Callable[..., Any]) -> str:
    """A hash of the files of all that a function reaches in its package, and of its constants."""
    package = function.__module__.partition(".")[0]
    parts = {_file_digest(str(Path(__file__).with_name(name))) for name in _OPTIONS}
    seen: set[Any] = set()
    waiting: list[tuple[str, Any]] = [("", function)]
    while waiting:
        name, found = waiting.pop()
        # A dispatcher or an intrinsic stands for the function that it compiles.
        found = getattr(found, "py_func", getattr(found, "_defn", found))
        if isinstance(found, _CONSTANTS):
            parts.add(f"{name}={found!r}")
        elif isinstance(found, np.ndarray):
            parts.add(f"{name}={found.dtype}{found.shape}{found.tobytes().hex()}")
        elif isinstance(found, tuple):
            waiting += [(f"{name}[{place}]", each) for place, each in enumerate(found)]
        elif _is_defined_in(found, package) and found not in seen:
            seen.add(found)
            parts.add(_file_digest(inspect.getfile(found)))
            waiting += _references(found, package)
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:16]


def _is_defined_in(thing: Any, package: str) -> bool:
    is_definition = inspect.isfunction(thing) or inspect.isclass(thing)
    return is_definition and thing.__module__.partition(".")[0] == package


def _references(definition: Any, package: str) -> Iterator[tuple[str, Any]]:
    """What a function or class names, the types of its arguments and fields among them."""
    yield from inspect.get_annotations(definition).items()
    if inspect.isfunction(definition):
        names = list(_names_in(definition.__code__))
        scopes = {definition.__module__: definition.__globals__}
        for name in names:
            found = definition.__globals__.get(name)
            if isinstance(found, ModuleType) and found.__name__.startswith(package):
                scopes[found.__name__] = vars(found)
        for module, scope in scopes.items():
            yield from ((f"{module}.{name}", scope[name]) for name in names if name in scope)
        yield f"{definition.__qualname__} defaults", definition.__defaults__


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
