"""Local worker processes. The command itself only waits, so Ctrl-C is always prompt."""

import os
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from mdrun import machine
from mdrun.errors import StorageError
from mdrun.processes import Child
from mdrun.results import folders
from mdrun.results.manifest import MANIFEST
from mdrun.runner.batch import Done, Task, failed, perform
from mdrun.runner.run import Job

_TICK_SECONDS = 0.1


class Listener(Protocol):
    """Whoever waits for the tasks."""

    has_to_stop: bool

    def take(self, done: Done) -> None:
        """A job has ended. If its record has no folder yet, its files come with it."""

    def connections(self) -> list[Connection]: ...

    def tick(self, runs_under_way: float) -> None: ...


@dataclass
class _Assignment:
    task: Task
    left: dict[int, Job]
    fraction: float = 0.0


class Pool:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._idle: list[Child] = []
        self._busy: dict[Child, _Assignment] = {}

    def run(self, tasks: Sequence[Task], listener: Listener) -> None:
        queue = _Queue(tasks)
        needs = max(job.floats * len(t.jobs) + job.shared_floats for t in tasks for job in t.jobs)
        workers = max(1, min(self._workers, len(tasks), machine.memory() // (10 * needs)))
        threads = max(1, machine.cores() // workers)
        while (queue and not listener.has_to_stop) or self._busy:
            while len(self._busy) < workers and not listener.has_to_stop and (task := queue.pop()):
                child = self._idle.pop() if self._idle else Child(_serve)
                self._busy[child] = _Assignment(task, {job.index: job for job in task.jobs})
                child.send((task, threads))
            ours = [child.connection for child in self._busy]
            ready = wait([*ours, *listener.connections()], _TICK_SECONDS)
            for child in [child for child in self._busy if child.connection in ready]:
                self._hear(child, queue, listener.take)
            listener.tick(sum(each.fraction * len(each.left) for each in self._busy.values()))

    def stop(self) -> None:
        for child in [*self._idle, *self._busy]:
            child.stop()
        self._idle, self._busy = [], {}

    def _hear(self, child: Child, queue: "_Queue", take: Callable[[Done], None]) -> None:
        assignment = self._busy[child]
        content: Any
        kind, content = child.receive() or ("died", None)
        if kind == "progress":
            assignment.fraction = content
        elif kind == "reference":
            queue.learn(assignment.task, content)
        elif kind == "done":
            index, record, files = content
            take(Done(assignment.left.pop(index), record, files))
        else:
            cause, jobs = child.cause_of_death(), list(assignment.left.values())
            child.stop()
            del self._busy[child]
            if len(jobs) > 1:  # Alone, only the run that is to blame fails.
                queue.retry([replace(assignment.task, jobs=[job]) for job in jobs])
            else:
                hint = " It may have run out of memory." if "KILL" in cause else ""
                take(failed(jobs[0], f"The worker process died ({cause}).{hint}"))
            queue.release(assignment.task)
        if not assignment.left:
            self._idle.append(child)
            del self._busy[child]
            queue.release(assignment.task)


class _Queue:
    """Holds a task back while another works out the reference optimum that they share."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._ready = deque(tasks)
        self._held: dict[str, list[Task]] = {}
        self._known: dict[str, Any] = {}
        self._unfinished = Counter(task.reference_key for task in tasks)

    def __bool__(self) -> bool:
        return bool(self._ready or self._held)

    def pop(self) -> Task | None:
        while self._ready:
            task = self._ready.popleft()
            if (key := task.reference_key) in self._known:
                return replace(task, reference=(self._known[key],))
            if key not in self._held:
                self._held[key] = []
                return task
            self._held[key].append(task)
        return None

    def learn(self, task: Task, reference: Any) -> None:
        self._known[task.reference_key] = reference
        self._ready.extendleft(reversed(self._held.pop(task.reference_key, [])))

    def retry(self, tasks: list[Task]) -> None:
        self._unfinished.update(task.reference_key for task in tasks)
        self._ready.extendleft(reversed(tasks))

    def release(self, task: Task) -> None:
        """The task has ended, perhaps before it found the reference."""
        self._ready.extendleft(reversed(self._held.pop(key := task.reference_key, [])))
        self._unfinished[key] -= 1
        if not self._unfinished[key]:
            self._known.pop(key, None)


def save_if_possible(task: Task, done: Done) -> Done:
    """A result that cannot be saved here keeps its files, for the command itself to try."""
    if done.files and (task.folder / MANIFEST).exists():
        try:
            folders.save_run(task.folder / done.job.folder_name, done.record, done.files)
        except StorageError:
            return done
    return replace(done, files={})


def _serve(connection: Connection) -> None:
    last_word, limit = 0.0, 0

    def progress(fraction: float) -> None:
        nonlocal last_word
        if (now := time.monotonic()) - last_word > _TICK_SECONDS:
            last_word = now
            connection.send(("progress", fraction))

    while True:
        task, threads = connection.recv()
        if threads != limit:
            limit = threads
            os.environ["OPENBLAS_NUM_THREADS"] = str(threads)  # For a BLAS that loads later.
            threadpool_limits(threads)
        for done in perform(task, progress, lambda found: connection.send(("reference", found))):
            done = save_if_possible(task, done)
            connection.send(("done", (done.job.index, done.record, done.files)))
