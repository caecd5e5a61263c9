"""Where a run's segments are counted on this machine: in this process, or in several others."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from threading import Event
from typing import Any

from mcvalidate.core.errors import InputError, SubjectError
from mcvalidate.families.generator.job import Job
from mcvalidate.families.generator.wide.segments import count_segment
from mcvalidate.runtime.processes import Processes
from mcvalidate.runtime.workers import Unsendable
from mcvalidate.sources.source import ImpossibleValue

_ALWAYS_ALLOWED = 16

Task = Callable[[Event], Any]  # it is given an event that tells it to stop
Pending = Callable[[], Any]  # waits for a result


class Pool:
    """This one does each task when its result is asked for."""

    slots = 1
    span = 1  # the most segments that `start_segments` merges by itself

    def start(self, task: Task) -> Pending:
        return partial(task, Event())

    def start_segments(self, job: Job, indices: range) -> Pending:
        return self.start(partial(count_segment, job, indices[0]))


class _Processes(Pool):
    def __init__(self, slots: int) -> None:
        self._processes, self.slots = Processes(slots), slots
        self._can_send = True

    def start(self, task: Task) -> Pending:
        if not self._can_send:
            return super().start(task)
        started = self._processes.start(partial(_caught, task))

        def result() -> Any:
            try:
                outcome = self._processes.result(started, lambda: None)
            except Unsendable as error:
                if self._can_send:
                    self._processes.refuse(error)
                self._can_send = False
                return task(Event())
            # Here it is raised with its cause, or runs if only this process has the subject.
            return task(Event()) if outcome is None else outcome

        return result

    def close(self) -> None:
        self._processes.close()


def _caught(task: Task, stop: Event) -> Any:
    try:
        return task(stop)
    except (InputError, SubjectError, ImpossibleValue):
        return None


@contextmanager
def local_pool(job: Job) -> Iterator[Pool]:
    """Threads would wait for the GIL, and a user's generator may keep its state in a global."""
    if job.jobs == 1:
        yield Pool()
        return
    slots = min(job.jobs, max(_ALWAYS_ALLOWED, os.cpu_count() or 1))  # more would only take memory
    with closing(_Processes(slots)) as processes:
        yield processes
