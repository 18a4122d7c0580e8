"""Messages. Users' text is never read as markup."""

import errno
import io
import os
import sys
import traceback
from typing import Any

from seizurebench.datasets.errors import InputError
from seizurebench.errors import RunError, explain


def say(message: str) -> None:
    print(message, flush=True)


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def complain(error: BaseException, about: str = "error") -> None:
    warn(f"{about}: {explain(error)}")
    if os.environ.get("SEIZUREBENCH_DEBUG"):
        traceback.print_exception(error)
    elif not isinstance(error, InputError | RunError | OSError):
        warn("Set SEIZUREBENCH_DEBUG=1 to see where this happened.")


def outlive_readers() -> None:
    """From now on, drop what is printed to a pipe whose reader has gone, as `head` does early."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, None, True))


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second.
                raise
        # Libraries and later child processes write to the descriptor itself.
        with io.FileIO(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), self.fileno())
        return len(data)
