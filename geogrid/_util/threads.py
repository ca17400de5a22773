"""Work shared among this machine's cores, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from geogrid.diagnostics import Diagnostics, emit, with_diagnostics
from geogrid.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

# Each thread holds its own batch, so more than this is left for the user to ask for.
_MOST_BY_DEFAULT = 8

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """The number of threads that `in_threads` would use here."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _limit.get() or min(cores or 1, _MOST_BY_DEFAULT)


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Use this many threads within the block; with None, as many as before."""
    if count is not None and count < 1:
        raise InputError(f"workers is {count}", remedy="Give 1 or more.")
    token = _limit.set(count or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def in_threads(function: Callable[[T], R], jobs: Iterable[T]) -> Iterator[R]:
    """Like `map`. Few jobs wait at a time, so memory stays level and Ctrl-C is soon heard."""
    count = thread_count()
    if count == 1:
        yield from map(function, jobs)
        return
    pool = ThreadPoolExecutor(count)
    waiting: deque[Future[tuple[R, Diagnostics]]] = deque()
    try:
        for job in jobs:
            context = copy_context()
            context.run(_limit.set, 1)
            waiting.append(pool.submit(context.run, with_diagnostics, function, job))
            if len(waiting) > 2 * count:
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _result(future: Future[tuple[R, Diagnostics]]) -> R:
    # On Windows, Ctrl-C cannot break into a wait that has no time limit.
    while not wait([future], timeout=0.2).done:
        pass
    value, diagnostics = future.result()
    emit(diagnostics)
    return value
