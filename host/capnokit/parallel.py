"""Spread independent jobs over processes, when that is quicker than doing them here."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from capnokit.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# About what it costs a worker to start and import scikit-learn.
_WORTH_WORKERS_S = 5.0


def run_all(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
    most_jobs: int | None = None,
) -> list[Result]:
    """Return `work(item)` for each item, in order.

    `jobs` is the number of processes. None starts here, and moves to one process per core once
    the items done so far show that the rest will take a while, but to no more than `most_jobs`.
    """
    results: list[Result] = []

    def keep(result: Result) -> None:
        results.append(result)
        if progress:
            progress(len(results), len(items))

    started_s = time.process_time()
    while jobs in (None, 1) and len(results) < len(items):
        keep(work(items[len(results)]))
        left_s = (time.process_time() - started_s) * (len(items) / len(results) - 1)
        if jobs is None and left_s > _WORTH_WORKERS_S:
            break
    if rest := items[len(results) :]:
        jobs = jobs or min(cpu_count(), most_jobs or len(rest))
        pool = Parallel(n_jobs=min(jobs, len(rest)), return_as="generator")
        for result in pool(delayed(work)(item) for item in rest):
            keep(result)
    return results


@contextmanager
def meanwhile(work: Callable[[], object], *, elsewhere: bool) -> Iterator[None]:
    """Do `work` in another process during the `with` block, or else here after it."""
    pool = Parallel(n_jobs=2 if elsewhere else 1, return_as="generator")
    pending = pool([delayed(work)()])
    try:
        yield
    finally:
        list(pending)
