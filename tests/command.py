"""Run the command line as a user would, in a process of its own."""

import os
import subprocess
import sys

COMMAND = [sys.executable, "-m", "mcvalidate"]


def mcvalidate(*args, stdin=b"", cwd=None, **environment):
    done = subprocess.run(
        [*COMMAND, *map(str, args)],
        input=stdin,
        capture_output=True,
        cwd=cwd,
        env=os.environ | environment,
        timeout=300,
    )
    lines = done.stderr.decode().splitlines(keepends=True)
    done.text = done.stdout.decode(errors="replace")
    done.complaint = "".join(line for line in lines if "compiling kernels" not in line)
    return done
