"""Stages whose parts run side by side, on the loop's thread and on helpers.

A step lasts too short a time to wake a thread for it, so helpers poll while the loop runs, and nap
when no work comes. Whoever is free takes the next part. The loop therefore never waits for a helper
that has no core, and no figure depends on who took what.
"""

import _thread
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from mdrun.maths.kernels import atomic
from mdrun.maths.kernels.abi import call
from mdrun.maths.kernels.stage import CompiledStage, Kernel, Stage, helper
from mdrun.support import machine
from mdrun.support.arrays import Indices, Matrix

_MOST_THREADS = 8  # Memory feeds no more.
_LEAST_ENTRIES_A_PART = 16_384
# Idle polls before a helper naps. Python may take any time, and a quota counts polling as work.
_POLLS, _POLLS_IF_DEAR = 4000, 100
# The words of a board. From _PARTS on, each part has its entry and its table.
_UNCLAIMED, _UNFINISHED, _SHIFT, _STEP, _PARTS = 0, 8, 16, 17, 18


def shares(count: int, entries_each: float = 1.0, most: int = _MOST_THREADS) -> list[slice]:
    """So many things in a slice for each thread, or in fewer if they are little work."""
    worthwhile = int(count * entries_each) // _LEAST_ENTRIES_A_PART
    parts = max(1, min(worthwhile, most, _MOST_THREADS, count // 8))
    parts = min(parts, machine.threads()) if parts > 1 else 1
    ends = [count * part // parts // 8 * 8 for part in range(parts)]  # On cache lines.
    return [slice(first, last) for first, last in pairwise([*ends, count])]


def column_shares(rows: Matrix) -> list[slice]:
    """Only a lone run is split. A slice of several rows would not be contiguous."""
    return shares(rows.shape[1]) if len(rows) == 1 else [slice(None)]


class Split(Stage):
    """Stages that write to different memory."""

    def __init__(self, parts: Sequence[CompiledStage]) -> None:
        self.parts = parts


def side_by_side(parts: Sequence[CompiledStage]) -> Stage:
    return parts[0] if len(parts) == 1 else Split(parts)


class Team:
    def __init__(self, splits: Sequence[Split], waits_for_python: bool) -> None:
        self._board = np.zeros(_PARTS + 2 * _MOST_THREADS, dtype=np.int64)
        self._helpers = max(len(split.parts) for split in splits) - 1
        polls = _POLLS_IF_DEAR if waits_for_python or machine.has_quota() else _POLLS
        self._help = _help(self._board, polls)

    def stage(self, split: Split) -> Stage:
        plan = np.array([word for part in split.parts for word in (part.entry, part.table)])
        stage = _hand_out(plan, self._board)
        stage.calls = split.parts
        return stage

    @contextmanager
    def at_work(self) -> Iterator[None]:
        shift = int(self._board[_SHIFT])
        try:
            # Unlike Thread.start, this does not wait. A call through ctypes releases the GIL.
            for _ in range(self._helpers):
                _thread.start_new_thread(self._help.run, (shift,))
            yield
        finally:
            self._board[_SHIFT] += 1


@helper
def _take_a_part(board: Indices) -> bool:
    left = atomic.load(board, _UNCLAIMED)
    if left == 0:
        return False
    if atomic.replace(board, _UNCLAIMED, left, left - 1):
        call(board[_PARTS + 2 * left - 2], board[_PARTS + 2 * left - 1], board[_STEP])
        atomic.add(board, _UNFINISHED, -1)
    return True


@Kernel
def _hand_out(t: int, plan: Indices, board: Indices) -> None:
    board[_STEP] = t
    for word in range(plan.size):
        board[_PARTS + word] = plan[word]
    others = plan.size // 2 - 1
    atomic.add(board, _UNFINISHED, others)
    atomic.add(board, _UNCLAIMED, others)
    call(plan[-2], plan[-1], t)  # Always the same part, which this core has in its cache.
    while atomic.load(board, _UNFINISHED):
        if not _take_a_part(board):
            atomic.give_way()


@Kernel
def _help(t: int, board: Indices, polls: int) -> None:
    """Until the shift t ends."""
    idle = 0
    while atomic.load(board, _SHIFT) == t:
        if _take_a_part(board):
            idle = 0
        elif (idle := idle + 1) < polls:
            atomic.give_way()
        else:
            atomic.nap()
