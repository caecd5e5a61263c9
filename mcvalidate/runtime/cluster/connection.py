"""Reach a scheduler, and refuse a cluster that could not give the results of a local run."""

import asyncio
import logging
import pkgutil
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from mcvalidate.core.errors import InputError
from mcvalidate.core.version import __version__
from mcvalidate.runtime.cluster.dispatch import Cluster
from mcvalidate.runtime.cluster.worker import other_version

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 5.0  # a script may have only just started the workers
_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):(\d{1,5})/?", re.ASCII)


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """On leaving, the scheduler drops the run's tasks, and those under way stop at their next checkpoint."""
    address = _checked_address(address)
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs the extra `cluster`: pip install 'mcvalidate[cluster]'") from None
    with ExitStack() as stack:
        stack.enter_context(_quiet("distributed", "tornado", "asyncio"))
        try:
            _knock(address)
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # a server of another kind, or bad TLS settings, can raise anything
            reason = "" if isinstance(error, OSError) else f" ({error})"
            raise InputError(
                f"no Dask scheduler answers at {address}{reason}. `dask scheduler` starts one."
            ) from None
        stack.callback(_close, client)
        cluster = Cluster(client, address)
        _await_workers(cluster)
        _check_versions(cluster)
        yield cluster


def _checked_address(address: Any) -> str:
    match = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not match or not 0 < int(match[1]) < 2**16:
        raise InputError(f"scheduler must be an address such as tcp://127.0.0.1:8786, not {address!r:.80}")
    return address.rstrip("/")


def _knock(address: str) -> None:
    """A Client would wait for ever on a server that accepts the connection and says nothing."""
    from distributed import Security, rpc

    async def identify() -> str:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as server:
            return (await asyncio.wait_for(server.identity(), CONNECT_SECONDS))["type"]

    with ThreadPoolExecutor(1) as thread:  # in a notebook, this thread already has an event loop
        kind = thread.submit(asyncio.run, identify()).result()
    if kind != "Scheduler":
        raise ValueError(f"that is a {kind.lower()}")


def _await_workers(cluster: Cluster) -> None:
    until = time.monotonic() + FIRST_WORKER_SECONDS
    while not cluster.workers():
        if time.monotonic() > until:
            hint = f"`dask worker {cluster.address}` starts one."
            raise InputError(f"the scheduler at {cluster.address} has no workers. {hint}")
        time.sleep(0.1)


def _check_versions(cluster: Cluster) -> None:
    """The question is a function of the standard library, so it can be put where mcvalidate is missing."""
    client, question = cluster.client, (pkgutil.resolve_name, "mcvalidate.core.version:__version__")
    answers = {}
    try:
        answers["the scheduler"] = cluster.ask(lambda: client.run_on_scheduler(*question))
    except ImportError as error:
        answers["the scheduler"] = error
    with suppress(TimeoutError):  # a worker too busy to answer is asked again by each task
        replies = client.sync(
            lambda: client.run(*question, on_error="return"), callback_timeout=CONNECT_SECONDS
        )
        answers |= {f"the worker at {address}": answer for address, answer in sorted(replies.items())}
    for who, answer in answers.items():
        if isinstance(answer, ImportError):
            raise InputError(f"{who} does not have mcvalidate. Install version {__version__} there.")
        if isinstance(answer, str) and answer != __version__:
            raise other_version(who, answer, __version__)


def _close(client: Any) -> None:
    with suppress(OSError):  # the scheduler is gone, and the report or the error still has to come out
        client.close(timeout=CONNECT_SECONDS)


@contextmanager
def _quiet(*packages: str) -> Iterator[None]:
    """Dask logs tracebacks for what is either mended here or reported in one message."""
    names = [name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in packages]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
