"""Threads, forked workers, Dask, the progress bar and Ctrl-C."""

import io
import multiprocessing
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from samples import BREAK, broken, ring
from threadpoolctl import threadpool_info, threadpool_limits

from pwvar import PiecewiseVAR, _workers, simulate
from pwvar.detection import selection
from pwvar.detection.dating import dates


def fingerprint(seed, n_jobs=2):
    coefs = [ring(70 if seed % 2 else 6, cross) for cross in (0.3, -0.2, 0.3)]
    fit = PiecewiseVAR(simulate(coefs, [100, 190], 300, seed=seed)).fit(1, n_jobs=n_jobs)
    return fit.params.tobytes(), fit.break_conf_int().tolist(), fit.break_table["pvalue"].tolist()


@pytest.fixture(scope="module")
def serial():
    return [fingerprint(seed, n_jobs=1) for seed in range(4)]


def test_the_answer_does_not_depend_on_n_jobs(serial):
    assert [fingerprint(seed, n_jobs=3) for seed in range(4)] == serial


def test_calls_from_several_threads(serial):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fingerprint, range(4))) == serial


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_after_a_threaded_fit(serial):
    fingerprint(1)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(fingerprint, range(4)).get(timeout=120) == serial


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_during_a_fit_and_its_own_number_after(monkeypatch):
    seen, date_break = [], dates.date_break
    monkeypatch.setattr(
        dates, "date_break", lambda *args: seen.append(blas_threads()) or date_break(*args)
    )
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        PiecewiseVAR(broken()).fit(1, n_jobs=2)
        assert seen[0] == {1} and blas_threads() == before


@contextmanager
def held_fit(monkeypatch):
    """A fit in another thread, which stays inside its search until the block ends."""
    inside, released, search = threading.Event(), threading.Event(), selection.search

    def held(*args, **options):
        if not inside.is_set():
            inside.set()
            assert released.wait(60)
        return search(*args, **options)

    monkeypatch.setattr(selection, "search", held)
    with ThreadPoolExecutor(1) as pool:
        large = pool.submit(small_fit)
        assert inside.wait(60)
        try:
            yield
        finally:
            released.set()
        assert large.result() == [BREAK]


def small_fit():
    return PiecewiseVAR(broken()).fit(1).breaks.tolist()


def test_a_small_fit_does_not_wait_for_one_in_another_thread(monkeypatch):
    with ThreadPoolExecutor(1) as pool, held_fit(monkeypatch):
        assert pool.submit(small_fit).result(timeout=30) == [BREAK]


@pytest.mark.skipif(sys.platform != "linux", reason="fork is only safe on Linux")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_fit_can_fit(monkeypatch):
    before = blas_threads()
    with held_fit(monkeypatch), multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(small_fit).get(timeout=30) == [BREAK]
        assert pool.apply_async(blas_threads).get(timeout=30) == before


def test_overlapping_fits_leave_blas_to_its_owner(monkeypatch):
    def limited():
        with threadpool_limits(1, "blas"):
            return blas_threads()

    with ThreadPoolExecutor(1) as setter:  # it ends, and so keeps no hold on the limit
        original = setter.submit(threadpool_limits, 2, "blas").result()
    try:
        before = blas_threads()  # a library that was built with no threads stays at 1
        with ThreadPoolExecutor(1) as other:
            with held_fit(monkeypatch):
                other.submit(small_fit).result()
                assert 1 in blas_threads()
            assert 2 in before and blas_threads() == before
            small_fit()
            assert other.submit(limited).result() == {1}
    finally:
        with original:
            pass


def test_reading_dates_hides_no_warning_from_other_threads(monkeypatch):
    seen, parse = [], pd.to_datetime
    monkeypatch.setattr(
        pd,
        "to_datetime",
        lambda *args, **options: seen.append(warnings.filters[:]) or parse(*args, **options),
    )
    PiecewiseVAR(pd.DataFrame(broken(), pd.date_range("2000", periods=180).strftime("%d %b %Y")))
    assert seen == [warnings.filters]


def test_a_dask_cluster_gives_the_serial_results(frame, results):
    def work(n_jobs):
        fits = joblib.Parallel(n_jobs)(
            joblib.delayed(PiecewiseVAR(broken(seed=seed)).fit)(1) for seed in range(2)
        )
        bands = results.irf(3).errband_mc(orth=True, repl=60, n_jobs=n_jobs)
        backtest = PiecewiseVAR(frame).backtest(1, every=15, n_jobs=n_jobs)
        return [fit.params for fit in fits], bands, backtest.forecasts

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        get_task_stream() as stream,
    ):
        remote = work(-1)
    assert len(stream.data) >= 3
    local = work(1)
    np.testing.assert_array_equal(remote[0], local[0])
    np.testing.assert_array_equal(remote[1], local[1])
    pd.testing.assert_frame_equal(remote[2], local[2], check_exact=True)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [
        (Terminal, None, True),
        (io.StringIO, None, False),
        (Terminal, False, False),
        (io.StringIO, True, True),
    ],
)
def test_the_bar_shows_in_a_terminal_and_not_in_a_log(
    stream, progress, shown, results, monkeypatch
):
    monkeypatch.setattr(_workers, "PROGRESS_DELAY", 0.0)
    monkeypatch.setattr(sys, "stderr", stream())
    PiecewiseVAR(broken()).fit(1, progress=progress)
    assert ("|" in sys.stderr.getvalue()) == shown
    PiecewiseVAR(broken()).backtest(1, every=30, progress=progress)
    results.irf(2).errband_mc(repl=30, progress=progress)
    for stage in ("backtesting", "drawing bands"):
        assert (stage in sys.stderr.getvalue()) == shown


def test_an_interrupt_abandons_the_remaining_work():
    started = []

    def task(number):
        started.append(number)
        if number == 5:
            raise KeyboardInterrupt  # it reaches the caller, as Ctrl-C does
        time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt), _workers.working(2, False, 0) as workers:
        workers.map(task, range(1000))
    assert len(started) < 500


def test_a_map_inside_a_task_does_not_wait_for_a_thread():
    with _workers.working(2, False, 0) as workers:
        sums = workers.map(lambda count: sum(workers.map(abs, range(count))), range(8))
    assert sums == [count * (count - 1) // 2 for count in range(8)]


def test_an_idle_thread_joins_a_map_inside_a_task():
    meeting = threading.Barrier(2, timeout=30)  # it breaks unless two threads wait at once

    def task(count):
        return sorted(workers.map(lambda _: meeting.wait(), range(count)))

    with _workers.working(2, False, 0) as workers:
        assert workers.map(task, [2, 0]) == [[0, 1], []]
