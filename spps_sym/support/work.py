"""Long work in portions: on the caller's executor if there is one, and with a progress bar."""

import secrets
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

from ..errors import InputError

Portion = TypeVar("Portion")
Result = TypeVar("Result")

_advance: ContextVar[Callable[[int], object] | None] = ContextVar("advance", default=None)


def tick(count: int = 1) -> None:
    """Tell the progress bar, if there is one, that some items are done."""
    if advance := _advance.get():
        advance(count)


class _Counter:
    """Stands in for tqdm where that is not installed."""

    def __init__(self, total: int | None, unit: str) -> None:
        self.n, self.total, self.unit = 0, total, unit

    def update(self, count: int) -> None:
        self.n += count
        print(f"\r{self.n}/{self.total or '?'} {self.unit}", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        print(file=sys.stderr)


@contextmanager
def progress_bar(shown: bool, total: int | None, unit: str) -> Iterator[None]:
    if not shown:
        yield
        return
    try:
        from tqdm import tqdm

        bar: Any = tqdm(total=total, unit=f" {unit}", leave=False)
    except ImportError:
        bar = _Counter(total, unit)
    token = _advance.set(bar.update)
    try:
        yield
    finally:
        _advance.reset(token)
        bar.close()


def checked_executor(executor: Any) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {executor!r}; with Dask, pass "
            "client.get_executor()"
        )


def mapped(
    function: Callable[[Portion], Result],
    portions: Sequence[Portion],
    executor: Executor | None,
    size: Callable[[Portion], int] = lambda portion: 1,
) -> list[Result]:
    """The results in order. Run in place, `function` ticks for itself.

    The caller must not hold the precision lock, which a thread of the executor would wait for.
    """
    if executor is None:
        return [function(portion) for portion in portions]
    futures = {executor.submit(function, portion): portion for portion in portions}
    try:
        for future in as_completed(futures):
            future.result()
            tick(size(futures[future]))
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


_KEPT = 8
_built: dict[str, Any] = {}


class Shared(Generic[Result]):
    """Something costly that portions share. It pickles as a recipe, which a process runs once."""

    def __init__(self, build: Callable[..., Result], *arguments: Any) -> None:
        self._recipe, self._token = (build, arguments), secrets.token_hex(16)
        self._value: Result | None = None
        self._is_copy = False

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_value": None, "_is_copy": True}

    @property
    def value(self) -> Result:
        if self._value is None:
            build, arguments = self._recipe
            self._value = _built.get(self._token) or build(*arguments)
            if self._is_copy:
                _built[self._token] = self._value
                for token in list(_built)[:-_KEPT]:
                    _built.pop(token, None)
        return self._value
