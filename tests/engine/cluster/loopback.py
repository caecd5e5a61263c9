"""A real scheduler and worker processes on 127.0.0.1, with the dashboard off."""

import json
import os
import subprocess
import time
from pathlib import Path

import distributed

from tests.forks import python_m

# Dask's watch on itself keeps even an idle process busy.
UNWATCHED = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
}
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, seconds=240):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


class Loopback:
    def __init__(self, folder, python_path=()):
        self.folder, self.workers, self.client = Path(folder), {}, None
        paths = [*map(str, python_path), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "OPENBLAS_NUM_THREADS": "1"}
        self._started = []

    def __enter__(self):
        file = self.folder / "scheduler.json"
        try:
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
            until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = distributed.Client(self.address, set_as_default=False, timeout=120)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        try:
            if self.client:
                self.client.close()
        finally:
            for process in self._started:
                process.kill()
                process.wait()

    def staff(self, count):
        """Start or kill workers until there are `count`."""
        alive = [name for name, process in self.workers.items() if process.poll() is None]
        for name in alive[count:]:
            self.kill(name)
        alive = alive[:count]
        while len(alive) < count:
            alive.append(name := f"worker-{len(self.workers)}")
            options = ["--name", name, "--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
            self.workers[name] = self._start("worker", self.address, *options)
        until(lambda: set(self.addresses()) == set(alive))

    def kill(self, name):
        self.workers[name].kill()
        self.workers[name].wait()

    def addresses(self):
        return self.client.run_on_scheduler(
            lambda dask_scheduler: {state.name: address for address, state in dask_scheduler.workers.items()}
        )

    def tasks_run(self):
        return self.client.run(lambda dask_worker: dask_worker.state.executed_count)

    def is_idle(self):
        """No worker runs or holds anything."""
        return not any(self.client.run(lambda dask_worker: len(dask_worker.state.tasks)).values())

    def _start(self, *arguments):
        with (self.folder / "log").open("ab") as log:
            process = subprocess.Popen(
                [*python_m("dask"), *map(str, arguments), *LOCAL],
                env=self.environment | UNWATCHED | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)},
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._started.append(process)
        return process
