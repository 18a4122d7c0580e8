"""Which process a running run belongs to, and whether that is still there."""

import os
import socket

import psutil


def this_process() -> str:
    return f"{socket.gethostname()} {os.getpid()} {_birth(os.getpid())}"


def has_ended(process: str) -> bool:
    """False where that is unknown, as for a process on another machine."""
    try:
        host, pid, birth = process.rsplit(" ", 2)
        return host == socket.gethostname() and not _is_alive(int(pid), float(birth))
    except (ValueError, OverflowError):
        return False


def _birth(pid: int) -> float:
    return float(psutil.Process(pid).create_time())


def _is_alive(pid: int, birth: float) -> bool:
    try:
        is_zombie = psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return not is_zombie and abs(_birth(pid) - birth) < 2
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True
