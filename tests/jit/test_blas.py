import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from bqpbb import solve
from bqpbb.jit import blas
from bqpbb.methods.semidefinite.node import DenseNode
from bqpbb.models.random_instances import random_maxcut

HARD = random_maxcut(250, 0.5, "pm1", seed=0)


def join_runs():
    for thread in threading.enumerate():
        if thread.name == "bqpbb":
            thread.join()


def test_the_limit_is_lifted_when_the_later_of_two_runs_ends_last():
    with threadpool_limits(2):
        before = threadpool_info()
        has_begun, has_ended = threading.Event(), threading.Event()
        later = threading.Thread(target=lambda: solve(HARD, callback=lambda _: has_begun.set() or has_ended.is_set()))
        solve(HARD, callback=lambda _: (later.ident or later.start()) and has_begun.is_set())
        has_ended.set()
        later.join()
        join_runs()
        assert threadpool_info() == before


class PerThread(threading.local):
    """As MKL is."""

    threads = 8

    def get_num_threads(self):
        return self.threads

    def set_num_threads(self, threads):
        self.threads = threads


@pytest.mark.parametrize("threads", [1, 3])
def test_a_limit_per_thread_reaches_every_worker_and_not_the_caller(threads, monkeypatch):
    join_runs()
    library, seen, explore = PerThread(), {}, DenseNode.explore
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    monkeypatch.setattr(
        DenseNode, "explore", lambda *args: seen.update({threading.get_ident(): library.threads}) or explore(*args)
    )
    solve(HARD, threads=threads, callback=lambda _: len(seen) == threads)
    join_runs()
    assert list(seen.values()) == [1] * threads and library.threads == 8
