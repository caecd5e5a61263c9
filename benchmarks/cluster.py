"""One thread against a scheduler and worker processes on 127.0.0.1, which this starts and stops.

python benchmarks/cluster.py [--workers N]

Each row is run small first, so that imports and kernels are loaded everywhere. "Limit" is the local CPU
time over the busiest process's: the speed-up if nothing ever waited.
"""

import argparse
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1]))

from mcvalidate import certify
from mcvalidate.api.subjects import check_named
from tests.engine.cluster.loopback import Loopback

SUBJECTS = ["median", "quantile", "hit-or-miss", "mean-value"]


def check(names, scheduler=None):
    return check_named(names, None, scheduler=scheduler, seed=1)


def battery(name, **options):
    return partial(certify, "sfc64", seed=1, battery=name, jobs=1, **options)


ROWS = {  # the run, and what makes it small, unless the row before has loaded all it needs
    "`certify sfc64`": (battery("quick"), {"max_bytes": "16M"}),
    "`--battery standard --max-bytes 512M`": (battery("standard", max_bytes="512M"), {"max_bytes": "256K"}),
    "`--battery nist --sequences 50`": (battery("nist", sequences=50), {"sequences": 4}),
    "`check`, 4 subjects": (partial(check, names=SUBJECTS), {"names": ["sample-mean", "median"]}),
    "`check median`": (partial(check, names=["median"]), None),
}


def timed(run, cluster, **options):
    """The result, the wall time, and the CPU time of the client, the scheduler and each worker."""

    def clocks():
        workers = cluster.client.run(time.process_time)
        scheduler = cluster.client.run_on_scheduler(time.process_time)
        return [time.process_time(), scheduler, *(workers[address] for address in sorted(workers))]

    before, started = clocks(), time.perf_counter()
    result = run(**options)
    wall = time.perf_counter() - started
    return result, wall, [after - earlier for earlier, after in zip(before, clocks(), strict=True)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    workers = parser.parse_args().workers
    print(
        f"{workers} workers, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}. Times are in seconds.\n"
    )
    print("| Run | Local | Cluster | Speed-up | Local CPU | CPU by worker | Client | Scheduler | Limit |")
    print("|---" + "|--:" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder, Loopback(folder) as cluster:
        cluster.staff(workers)
        for title, (run, small) in ROWS.items():
            for scheduler in (None, cluster.address) if small else ():
                run(**small, scheduler=scheduler)
            expected, local, (local_cpu, *_) = timed(run, cluster)
            found, wall, cpu = timed(run, cluster, scheduler=cluster.address)
            if found != expected:
                sys.exit(f"{title}: the cluster's results differ from the local ones")
            each = ", ".join(f"{seconds:.2f}" for seconds in cpu[2:])
            print(
                f"| {title} | {local:.2f} | {wall:.2f} | {local / wall:.2f} | {local_cpu:.2f} | {each} "
                f"| {cpu[0]:.2f} | {cpu[1]:.2f} | {local_cpu / max(cpu):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
