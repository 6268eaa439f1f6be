"""Sharing a job's pieces among the threads that it was given."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

THREADS = "GRAVFLOW_THREADS"
Result = TypeVar("Result")
_inherited: list[Callable[[], object]] = []  # by the forked workers, so that only the results are pickled


def threads() -> int:
    """Return the number of threads that this job was given."""
    return int(os.environ.get(THREADS, 1))


def _do(number: int) -> object:
    return _inherited[number]()


def in_parallel(tasks: Sequence[Callable[[], Result]], workers: int | None = None) -> Iterator[Result]:
    """Yield the tasks' results, in order. With one worker, nothing is forked."""
    workers = min(workers or threads(), len(tasks))
    if workers <= 1:
        yield from (task() for task in tasks)
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    _inherited[:] = tasks
    with ProcessPoolExecutor(workers, get_context("fork"), _follow_parent, (os.getpid(),)) as pool:
        yield from cast(Iterator[Result], pool.map(_do, range(len(tasks))))


def _follow_parent(parent: int) -> None:
    """End this worker with its parent. It would otherwise wait for ever after the parent is killed."""
    import threading
    import time

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
