"""Waiting for compilers, in such a way that a request to stop ends them."""

import math
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from typing import TypeVar

from amc_ir import stop

T = TypeVar("T")
R = TypeVar("R")


def map_in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """On a thread for each core. Their polls see the caller's flag and deadline."""
    context = copy_context()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            return list(pool.map(lambda item: context.copy().run(function, item), items))
        finally:
            stop.poll()  # A compiler that the terminal's Ctrl-C has ended is no error to report.


def communicate(process: "subprocess.Popen[bytes]", seconds: float = math.inf) -> tuple[bytes, bytes]:
    """Its output and its errors, or `TimeoutExpired`. Either way the process has ended."""
    end = time.monotonic() + seconds
    try:
        while time.monotonic() < end:
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(timeout=stop.POLL_SECONDS)
            stop.poll()
        raise subprocess.TimeoutExpired(process.args, seconds)
    finally:
        if process.poll() is None:
            _kill_tree(process.pid)
        stop.poll()


def _kill_tree(pid: int) -> None:
    """A compiler may be a script that starts the real one. Only Linux lists a process's children."""
    children: list[str] = []
    with suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    with suppress(OSError):
        os.kill(pid, signal.SIGKILL)
    for child in children:
        _kill_tree(int(child))
