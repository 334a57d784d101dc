"""Run the jobs of every part in one queue, so that a slow job leaves no processor idle."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from typing import Any

from tqdm import tqdm


def _futures_in(value: Any) -> Iterator[Future[Any]]:
    if isinstance(value, Future):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _futures_in(item)


def _with_results(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_results(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_results(item) for item in value]
    return value.result() if isinstance(value, Future) else value


class Pool(ProcessPoolExecutor):
    def each(self, measure: Callable[[Any], Any], jobs: Iterable[Any]) -> list[Future[Any]]:
        return [self.submit(measure, job) for job in jobs]

    def finished(self, started: Any) -> Any:
        """The same lists and dicts, with each future's result in its place.

        The first job that fails raises here, and those that have not begun are dropped.
        """
        futures = list(_futures_in(started))
        try:
            for future in tqdm(as_completed(futures), "jobs", total=len(futures)):
                future.result()
        finally:
            self.shutdown(wait=False, cancel_futures=True)
        return _with_results(started)
