"""Blocks of work side by side, for libraries that release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from mdrun.support import machine

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")


def in_threads(work: Callable[[Block], Outcome], blocks: Iterable[Block]) -> Iterator[Outcome]:
    """In order. Only a few are under way, so memory stays low and Ctrl-C is prompt."""
    under_way: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(threads := min(8, machine.threads())) as pool:
        for block in blocks:
            under_way.append(pool.submit(work, block))
            if len(under_way) > threads:
                yield under_way.popleft().result()
        yield from (each.result() for each in under_way)
