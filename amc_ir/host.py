"""The platforms on which amc-ir runs. They need not be the one that the analyzed program is for."""

import os
import platform
import sys

from amc_ir.errors import AmcError

# llvmlite has wheels for these and for Windows, which lacks the signals and process groups that workers need.
_SUPPORTED = {("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64")}
_SYSTEMS = {"linux": "Linux", "darwin": "macOS", "win32": "Windows"}


def check_platform() -> None:
    system, machine = sys.platform, platform.machine()
    name = f"{_SYSTEMS.get(system, system)} on {machine}"
    if (system, machine) in _SUPPORTED:
        if sys.maxsize < 2**32:
            name += " with a 32-bit Python"
        elif system == "linux" and platform.libc_ver()[0] != "glibc":
            name += " without glibc"
        else:
            return
    remedy = "WSL" if system in ("win32", "cygwin") else "a container"
    raise AmcError(
        f"{name} is not supported: amc-ir needs Linux with glibc on x86-64 or AArch64, "
        f"or macOS on Apple silicon; use {remedy}"
    )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
