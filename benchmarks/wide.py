"""The wide battery on a scheduler and worker processes on 127.0.0.1, which this starts and stops.

python benchmarks/wide.py shares [--workers 8] [--max-bytes 128G]   who does how much of the work
python benchmarks/wide.py equal [--max-bytes 8G]                    one report, however it is run or stopped
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1]))

from benchmarks.cluster import timed
from mcvalidate import certify
from tests.engine.cluster.loopback import Loopback, until

run = partial(certify, "sfc64", battery="wide", seed=1)


def shares(folder, args):
    with Loopback(folder) as cluster:
        cluster.staff(args.workers)
        run(scheduler=cluster.address, max_bytes="16M")  # so that the client's imports are done
        size = args.max_bytes or "128G"
        report, wall, (client, scheduler, *workers) = timed(
            run, cluster, scheduler=cluster.address, max_bytes=size
        )
    total = client + scheduler + sum(workers)
    print(f"{report.summary} It took {wall:.0f} s, and {total:.0f} s of CPU.")
    print(f"Workers: {', '.join(f'{seconds:.1f}' for seconds in workers)} s.")
    print(f"The busiest did {max(workers) / sum(workers):.1%} of their work.")
    print(
        f"Client {client:.1f} s and scheduler {scheduler:.1f} s: {(client + scheduler) / total:.1%} of all."
    )


def equal(folder, args):
    size = args.max_bytes or "8G"
    expected = run(jobs=1, max_bytes=size)
    print("two jobs:", run(jobs=2, max_bytes=size) == expected, flush=True)
    with Loopback(folder) as cluster:
        cluster.staff(4)
        victim, address = min(cluster.addresses().items())

        def kill():
            until(lambda: cluster.tasks_run()[address] > 0)
            time.sleep(1)
            cluster.kill(victim)

        (killer := threading.Thread(target=kill)).start()
        report = run(scheduler=cluster.address, max_bytes=size)
        was_killed = not killer.is_alive()
        killer.join()
    print(f"four workers, {'one' if was_killed else 'none'} killed:", report == expected, flush=True)
    file = Path(folder) / "checkpoint"
    words = ["certify", "sfc64", "--battery", "wide", "--seed", "1", "--checkpoint", str(file)]
    with subprocess.Popen([sys.executable, "-m", "mcvalidate", *words]) as process:
        until(lambda: file.exists() and json.loads(file.read_bytes().split(b"\n")[1])["segments"] >= 2)
        process.kill()
    print("after kill -9:", run(checkpoint=file, max_bytes=size) == expected)


def main():
    parts = {"shares": shares, "equal": equal}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--max-bytes")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[args.part](folder, args)


if __name__ == "__main__":
    main()
