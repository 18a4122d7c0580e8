"""Messages. Users' text is never read as markup."""

import os
import sys
import traceback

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
