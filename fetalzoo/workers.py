"""One task over many items: here, in other processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from types import FrameType
from typing import TypeVar

from data_prep.errors import InputError
from fetalzoo import allocator
from fetalzoo.console import set_up_logs

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_TIMEOUT_S = 10.0
WORKER_TIMEOUT_S = 120.0


def spread(
    task: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Each item's result, in order. The task and the items must pickle, with absolute paths."""
    if scheduler is not None and jobs > 1:
        raise InputError("Give --jobs or --scheduler, not both: a cluster has its own workers.")
    if scheduler is not None:
        return _on_cluster(task, items, scheduler)
    if min(jobs, len(items)) > 1:
        return _in_processes(task, items, min(jobs, len(items)))
    return map(task, items)


def _in_processes(
    task: Callable[[Item], Result], items: Sequence[Item], jobs: int
) -> Iterator[Result]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    # Not fork: TensorFlow's threads do not survive one.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = [pool.submit(partial(_work, task), item) for item in items]
        for future in futures:
            yield future.result()
    except BrokenProcessPool as error:
        raise InputError(
            "A worker process was killed, perhaps for lack of memory. Try fewer --jobs."
        ) from error
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown()


def _start_worker() -> None:
    for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(threads, "1")
    set_up_logs()
    allocator.keep_block_memory()
    allocator.tune_with_tensorflow()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent gets Ctrl-C too, and ends us.
    signal.signal(signal.SIGTERM, _unwind)


def _unwind(number: int, frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_IGN)  # A second one must not cut the cleaning short.
    sys.exit(128 + number)


def _work(task: Callable[[Item], Result], item: Item) -> Result:
    try:
        return task(item)
    except SystemExit:
        os._exit(1)  # The pool would catch it and go on to the next item.


def _on_cluster(
    task: Callable[[Item], Result], items: Sequence[Item], address: str
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. In fetalzoo's folder, run: pip install '.[dask]'"
        ) from error

    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}. Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler has no workers. Start some with `dask worker {address}`."
            ) from error
        # Bound in a partial, or Dask would look inside each item for tasks of its own.
        futures = [client.submit(partial(task, item), pure=False) for item in items]
        try:
            for future in futures:
                yield future.result()
        except KilledWorker as error:
            raise InputError(
                "Dask workers died on this work, perhaps for lack of memory. See their logs."
            ) from error
