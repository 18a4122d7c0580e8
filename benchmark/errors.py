"""Faults of the machine rather than of the input, and how any fault is put in words."""

import errno
import sys

from seizurebench.datasets.errors import InputError

RESUME = "Finished work is kept: run the same command again to resume."


class RunError(Exception):
    """A run could not go on, for a reason that the message gives."""


def explain(error: BaseException) -> str:
    """Put an error into words for the user, with the cure if the disk is full."""
    if isinstance(error, InputError | RunError):
        return str(error)
    is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if is_full or "database or disk is full" in str(error):
        where = getattr(error, "filename", None) or "the workdir"
        return f"the disk is full, while writing {where}. Free some space. {RESUME}"
    if isinstance(error, PermissionError) and sys.platform == "win32" and error.filename:
        return f"{error.filename} is protected, or open in another program. {RESUME}"
    return f"{type(error).__name__}: {error}"
