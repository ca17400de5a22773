"""Where batches of samples are worked out: in this machine's threads, or on a Dask cluster."""

import importlib
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from geogrid import __version__
from geogrid._util.threads import in_threads
from geogrid.diagnostics import emit, with_diagnostics
from geogrid.errors import GeogridError

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_CONNECT_S = 4
_NO_WORKERS_S = 30


class Workers:
    """This machine's cores."""

    def map(self, function: Callable[[S, T], R], shared: S, jobs: Iterable[T]) -> Iterator[R]:
        """`function(shared, job)` for each job, in order. On a cluster, all three must pickle."""
        return in_threads(partial(function, shared), jobs)


class _Cluster(Workers):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def map(self, function: Callable[[S, T], R], shared: S, jobs: Iterable[T]) -> Iterator[R]:
        import cloudpickle

        # As a task, unlike scattered data, it is made again if the worker that holds it is lost.
        held = self._client.submit(cloudpickle.loads, cloudpickle.dumps(shared), pure=False)
        waiting: deque[Any] = deque()
        window = 4 * max(sum(self._client.nthreads().values()), 1)
        for job in jobs:
            waiting.append(self._client.submit(with_diagnostics, function, held, job, pure=False))
            if len(waiting) > window:
                yield self._result(waiting.popleft())
        while waiting:
            yield self._result(waiting.popleft())

    def _result(self, future: Any) -> Any:
        seen = time.monotonic()
        while True:
            try:
                try:
                    value, diagnostics = future.result(timeout=1)
                    break
                except TimeoutError:
                    if self._client.nthreads():
                        seen = time.monotonic()
            except Exception as error:
                raise GeogridError(
                    f"the cluster at {self._address} failed ({type(error).__name__}: {error}). "
                    "Check its logs, or run without a scheduler."
                ) from error
            if time.monotonic() - seen > _NO_WORKERS_S:
                raise _no_workers(self._address)
        emit(diagnostics)
        return value


@contextmanager
def connect(scheduler: str | None) -> Iterator[Workers]:
    """The Dask cluster at an address or, with None, this machine."""
    if scheduler is None:
        yield Workers()
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise GeogridError(
            'a scheduler needs Dask. Install geogrid with its extra: pip install ".[dask]"'
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise GeogridError(
            f"no Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    try:
        _check_workers(client, scheduler)
        yield _Cluster(client, scheduler)
    finally:
        client.close(timeout=_CONNECT_S)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=2 * _CONNECT_S)
    except TimeoutError as error:
        raise _no_workers(address) from error

    def version() -> str | None:
        try:
            return str(importlib.import_module("geogrid").__version__)
        except ImportError:
            return None

    for worker, found in client.run(version).items():
        if found != __version__:
            raise GeogridError(
                f"the Dask worker {worker} has {f'geogrid {found}' if found else 'no geogrid'}. "
                f"Install geogrid {__version__} on every worker."
            )


def _no_workers(address: str) -> GeogridError:
    return GeogridError(
        f"the Dask scheduler at {address} has no workers. Start some with `dask worker {address}`."
    )
