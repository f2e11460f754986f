"""Runs trials on every core. Each works on a copy of its own, so the results do not depend on how many there are."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from simulator.acceptance.case import Case
from simulator.acceptance.suite import Trial

_inherited: list[Trial] = []  # a worker's: a rig cannot be pickled, so it gets them by the fork


@contextmanager
def results_of(trials: Sequence[Trial]) -> Iterator[Iterator[list[Case]]]:
    """In the order of the trials. Enter it before any thread is started, since it forks."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1  # elsewhere a fork is not safe
    if min(cores, len(trials)) < 2:
        yield (trial() for trial in trials)
        return
    with multiprocessing.get_context("fork").Pool(min(cores, len(trials)), _begin, (trials,)) as pool:
        yield pool.imap(_run, range(len(trials)))


def _begin(trials: Sequence[Trial]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C, and ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _inherited[:] = trials


def _run(index: int) -> list[Case]:
    return _inherited[index]()
