"""Compiled kernels, and where they are kept between runs.

Numba's own cache looks only at a kernel's own file, so a caller would keep the old code of a kernel that has changed.
It also stops a run where it cannot write.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import numba
from numba.core import caching
from numba.extending import register_jitable

from sfh_lib.errors import Cancelled
from sfh_lib.provenance import source_digest
from sfh_lib.runtime import Monitor, cache_folder

F = TypeVar("F", bound=Callable[..., Any])

COMPILING = "Compiling, only once after an install"

_hooks: list[Callable[[str], None]] = []
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: F) -> F:
    """Compile a serial numba kernel that releases the GIL.

    Never `parallel=True`: numba's workqueue layer aborts the process when two threads enter such code.
    The fast-math flags allow vectorised sums but keep NaN and infinity meaningful.
    """
    return kept(numba.njit(nogil=True, **_OPTIONS)(function))


def subroutine(function: F) -> F:
    """Compile a function into the kernels that call it. Having no way in from Python, it compiles sooner.

    Called from Python, it is the plain function.
    """
    return register_jitable(**_OPTIONS)(function)


def kept(compiled: Any) -> Any:
    """Have a function of `numba.njit` kept on disk, if there is a place for it."""
    # Locators that the user names would take the place of ours.
    if not (numba.config.DISABLE_JIT or numba.config.CACHE_LOCATOR_CLASSES):
        with suppress(RuntimeError):  # which is how numba says that there is no place
            compiled._cache = _Cache(compiled.py_func)
    return compiled


@contextmanager
def before_compiling(hook: Callable[[str], None]) -> Iterator[None]:
    """Within this block, `hook` gets the name of any kernel that is not on disk, which is then sought once more."""
    _hooks.append(hook)
    try:
        yield
    finally:
        _hooks.remove(hook)


def announced(monitor: Monitor) -> AbstractContextManager[None]:
    """Within this block, `monitor` is told of `COMPILING` whenever a kernel has to be compiled."""

    def tell(_: str) -> None:
        with suppress(Cancelled):  # the kernel may be another job's
            monitor.report(COMPILING, 0.0)

    return before_compiling(tell)


class _Locator(caching.InTreeCacheLocator):
    """Names a kernel's files by the digest of all that it is compiled from.

    They go to the first that can be written of `NUMBA_CACHE_DIR`, the package, and the user's cache folder.
    """

    digest: str

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self | None:
        if not (digest := source_digest(file)):
            return None
        locator, apart = cls(function, file), cls.get_suitable_cache_subpath(file)
        asked = [Path(numba.config.CACHE_DIR, apart)] if numba.config.CACHE_DIR else []
        for folder in (*asked, Path(file).with_name("__pycache__"), cache_folder() / "kernels" / apart):
            locator._cache_path, locator.digest = str(folder), digest
            with suppress(OSError):
                locator.ensure_cache_path()
                return locator
        return None

    def get_disambiguator(self) -> str:
        return self.digest

    def get_source_stamp(self) -> str:
        return self.digest


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """A full disk or a damaged file only costs time."""

    _impl_class = _Store

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is not None:
            return found
        for hook in _hooks[:]:
            hook(self._py_func.__name__)
        return self._load(signature, context)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            name, digest = self._impl.filename_base.partition("-")[0], self._impl.locator.digest
            for path in Path(self.cache_path).glob(f"{name}-*.nb[ic]"):
                if digest not in path.name:
                    path.unlink()
            super().save_overload(signature, compiled)
