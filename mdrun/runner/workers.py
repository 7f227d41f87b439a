"""Local worker processes. The command itself only waits, so Ctrl-C is always prompt."""

import os
import sys
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from mdrun.runner.batch import Batch, Done, Listener, failed, perform, save_if_possible
from mdrun.runner.checked_run import CheckedRun
from mdrun.runner.setup import finder_of
from mdrun.runner.streams import outlive_readers
from mdrun.support import machine, system
from mdrun.support.processes import Child

_TICK_SECONDS = 0.1
# For a search that is told to stop, after which its method counts as hung. One that is nearly done
# may be running its worst instance already, which can take compiling.
_SECONDS_TO_ANSWER, _SECONDS_TO_FINISH, _NEARLY_DONE = 5.0, 60.0, 0.9


@dataclass
class _Assignment:
    batch: Batch
    left: dict[int, CheckedRun]
    fraction: float = 0.0
    solving: float | None = None  # How far its reference optimum has come.
    worst: float | None = None  # What its search has found so far.
    answer_by: float | None = None  # Once it has been told to stop.


class Workers:
    is_local = True

    def __init__(self, workers: int) -> None:
        self._workers = min(workers, system.MOST_WORKERS)
        self._idle: list[Child] = []
        self._busy: dict[Child, _Assignment] = {}
        self._pickles_sent: dict[Child, set[str]] = defaultdict(set)  # A worker keeps them.

    def run(self, batches: Sequence[Batch], listener: Listener) -> None:
        queue = _Queue(batches)
        needs = max(run.floats * len(b.runs) + run.shared_floats for b in batches for run in b.runs)
        workers = max(1, min(self._workers, len(batches), machine.memory() // (10 * needs)))
        # While one worker finds a reference, those that wait for it leave it their cores.
        instances = len({batch.reference_key for batch in batches})
        threads = [
            max(1, machine.threads() // at_once) for at_once in (min(workers, instances), workers)
        ]
        while (queue and not listener.has_to_stop) or self._busy:
            while len(self._busy) < workers and not listener.has_to_stop and (batch := queue.pop()):
                child = self._idle.pop() if self._idle else Child(_serve)
                self._busy[child] = _Assignment(batch, {run.index: run for run in batch.runs})
                sent = self._pickles_sent[child]
                new = {name: batch.pickles[name] for name in batch.pickles.keys() - sent}
                child.send((replace(batch, pickles=new), *threads))
                sent.update(new)
            for child, each in list(self._busy.items()) if listener.has_to_stop else ():
                if each.answer_by is None:
                    is_search = finder_of(each.batch.runs[0].config)
                    grace = (
                        _SECONDS_TO_ANSWER if each.fraction < _NEARLY_DONE else _SECONDS_TO_FINISH
                    )
                    each.answer_by = time.monotonic() + grace if is_search else inf
                    child.send(None)  # A search then ends with what it has.
                elif time.monotonic() > each.answer_by and not child.connection.poll():
                    child.stop()
                    del self._busy[child]
            ours = [child.connection for child in self._busy]
            ready = wait([*ours, *listener.connections()], _TICK_SECONDS)
            for child in [child for child in self._busy if child.connection in ready]:
                self._hear(child, queue, listener.take)
            busy = self._busy.values()
            solving = [each.solving for each in busy if each.solving is not None]
            under_way = sum(each.fraction * len(each.left) for each in busy)
            worst = max((each.worst for each in busy if each.worst is not None), default=None)
            listener.tick(under_way, min(solving) if 0 < len(solving) == len(busy) else None, worst)

    def stop(self) -> None:
        for child in [*self._idle, *self._busy]:
            child.stop()
        self._idle, self._busy = [], {}

    def _hear(self, child: Child, queue: "_Queue", take: Callable[[Done], None]) -> None:
        assignment = self._busy[child]
        content: Any
        kind, content = child.receive() or ("died", None)
        if kind == "progress":
            self._busy[child] = replace(assignment, **content)
        elif kind == "stopping":
            assignment.answer_by = inf
        elif kind == "reference":
            assignment.solving = None
            queue.learn(assignment.batch, content)
        elif kind == "done":
            index, record, files = content
            take(Done(assignment.left.pop(index), record, files))
        else:
            cause, runs = child.cause_of_death(), list(assignment.left.values())
            child.stop()
            del self._busy[child]
            if len(runs) > 1:  # Alone, only the run that is to blame fails.
                queue.retry([replace(assignment.batch, runs=[run]) for run in runs])
            else:
                hint = " It may have run out of memory." if "KILL" in cause else ""
                take(failed(runs[0], f"The worker process died ({cause}).{hint}"))
            queue.release(assignment.batch)
        if not assignment.left:
            self._idle.append(child)
            del self._busy[child]
            queue.release(assignment.batch)


class _Queue:
    """Holds a batch back while another works out the reference optimum that they share."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._ready = deque(batches)
        self._held: dict[str, list[Batch]] = {}
        self._known: dict[str, Any] = {}
        self._unfinished = Counter(batch.reference_key for batch in batches)

    def __bool__(self) -> bool:
        return bool(self._ready or self._held)

    def pop(self) -> Batch | None:
        while self._ready:
            batch = self._ready.popleft()
            if (key := batch.reference_key) in self._known:
                return replace(batch, reference=(self._known[key],))
            if key not in self._held:
                self._held[key] = []
                return batch
            self._held[key].append(batch)
        return None

    def learn(self, batch: Batch, reference: Any) -> None:
        self._known[batch.reference_key] = reference
        self._ready.extendleft(reversed(self._held.pop(batch.reference_key, [])))

    def retry(self, batches: list[Batch]) -> None:
        self._unfinished.update(batch.reference_key for batch in batches)
        self._ready.extendleft(reversed(batches))

    def release(self, batch: Batch) -> None:
        """The batch has ended, perhaps before it found the reference."""
        self._ready.extendleft(reversed(self._held.pop(key := batch.reference_key, [])))
        self._unfinished[key] -= 1
        if not self._unfinished[key]:
            self._known.pop(key, None)


def _serve(connection: Connection) -> None:
    last_word, limit = 0.0, 0
    outlive_readers()
    sys.stdout = sys.stderr  # As in the command, whose streams a spawned worker does not have.

    def tell(**progress: float) -> None:
        nonlocal last_word
        if (now := time.monotonic()) - last_word > _TICK_SECONDS:
            last_word = now
            connection.send(("progress", progress))
            if "worst" in progress and connection.poll():
                connection.send(("stopping", connection.recv()))
                raise KeyboardInterrupt

    def use(threads: int) -> None:
        nonlocal limit
        if threads != limit:
            limit = threads
            # For our own threads, and for a BLAS that loads later.
            os.environ.update(dict.fromkeys(system.THREAD_LIMITS, str(threads)))
            threadpool_limits(threads)

    def share(reference: Any) -> None:
        use(for_runs)
        connection.send(("reference", reference))

    while True:
        if (order := connection.recv()) is None:  # There is no search left to cut short.
            continue
        batch, for_reference, for_runs = order
        use(for_runs if batch.reference else for_reference)
        for done in perform(batch, tell, share):
            done = save_if_possible(batch, done)
            connection.send(("done", (done.run.index, done.record, done.files)))
