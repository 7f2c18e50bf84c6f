"""Threads and the progress bar of one fit.

Kernels release the GIL, so plain threads run them in parallel. Unlike numba's own
threading layers, a pool that lives for one call is safe under fork and under calls from
several threads. Work is cut the same way for any number of threads, so results are too.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

PROGRESS_DELAY = 2.0  # seconds before a bar appears


@dataclass(eq=False)
class _Job:
    function: Callable[[Any], Any]
    tasks: list[Any]
    results: list[Any]
    shown: bool
    started: int = 0
    finished: int = 0
    error: BaseException | None = None


class Workers:
    """Maps a function over items on a fixed number of threads; maps may nest.

    A thread that waits for its own map takes on the tasks of later ones, so that one long
    task with a map inside it does not leave the others idle.
    """

    def __init__(self, threads: int = 1, bar: Any = None) -> None:
        self._bar, self._owner, self._closed = bar, threading.get_ident(), False
        self._jobs: list[_Job] = []
        self._changed = threading.Condition()
        self._helpers = [
            threading.Thread(target=self._work, args=(None,), daemon=True)
            for _ in range(threads - 1)
        ]
        for helper in self._helpers:
            helper.start()

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], stage: str | None = None
    ) -> list[Result]:
        """`[function(item) for item in items]`; `stage` names the work on the progress bar."""
        tasks = list(items)
        shown = (
            bool(self._bar is not None and stage and tasks) and threading.get_ident() == self._owner
        )
        if shown:
            self._bar.n, self._bar.last_print_n, self._bar.total = 0, 0, len(tasks)
            self._bar.set_description_str(f"pwvar: {stage}", refresh=False)
        elif not self._helpers or len(tasks) < 2:
            return [function(task) for task in tasks]
        job = _Job(function, tasks, [None] * len(tasks), shown)
        with self._changed:
            self._jobs.append(job)
            self._changed.notify_all()
        self._work(job)
        with self._changed:
            self._jobs.remove(job)
        if job.error is not None:
            raise job.error
        return job.results

    def _take(self, own: _Job | None) -> tuple[_Job, int] | None:
        """The next task for a thread that is waiting for `own`, or None once that is over."""
        with self._changed:
            while not self._closed:
                if own and (own.error or own.finished == len(own.tasks)):
                    return None
                for job in self._jobs[self._jobs.index(own) if own else 0 :]:
                    if job.started < len(job.tasks):
                        job.started += 1
                        return job, job.started - 1
                self._changed.wait()
        if own:
            raise CancelledError
        return None

    def _work(self, own: _Job | None) -> None:
        while taken := self._take(own):
            job, at = taken
            try:
                job.results[at] = job.function(job.tasks[at])
            except Exception as error:
                job.error = job.error or error
            with self._changed:
                job.finished += 1
                if job.shown:
                    self._bar.update()
                self._changed.notify_all()

    def close(self) -> None:
        """Abandon unfinished work and release the threads."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()
        if self._bar is not None:
            self._bar.close()


SERIAL = Workers()


class _SingleThreadedBlas:
    """Holds BLAS to one thread for as long as any fit runs; the limit is process-wide."""

    def __init__(self) -> None:
        self._users = 0
        self._limit: Any = None
        self.renew_lock()

    def renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


single_threaded_blas = _SingleThreadedBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.renew_lock)


def progress_bar(progress: bool | None, stage: str = "", total: int = 0) -> Any:
    """A bar if one is asked for or, by default, if someone is watching; and else None."""
    watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    if not (watched if progress is None else progress):
        return None
    from tqdm import tqdm

    # The text bar needs no widget extension in a notebook. It starts again at each step.
    return tqdm(
        desc=stage,
        total=total,
        delay=0.0 if progress else PROGRESS_DELAY,
        leave=False,
        miniters=1,
        bar_format="{desc} |{bar}| {n_fmt}/{total_fmt} [{elapsed}]",
    )


def _thread_count(n_jobs: int | None, work: int) -> int:
    if n_jobs is not None and n_jobs > 0:
        return n_jobs
    if n_jobs is None and work < 10**6:  # handing over tasks would cost more than it saves
        return 1
    from joblib import cpu_count

    return max(1, cpu_count() + 1 + (n_jobs or -1))


@contextmanager
def working(n_jobs: int | None, progress: bool | None, work: int) -> Iterator[Workers]:
    """Workers for one call; `work` is rows times coefficients."""
    workers = Workers(_thread_count(n_jobs, work), progress_bar(progress))
    with single_threaded_blas:
        try:
            yield workers
        finally:
            workers.close()
