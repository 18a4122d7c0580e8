"""A script that cleans up after a worker that is killed while its program runs.

Its argument is the scratch folder. On its standard input come the program's process group and,
if the worker has cleaned up itself, a second word. The input ends when the worker does.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress

GRACE_S = 3
"""Between asking a program to end and killing it. Docker needs the request to stop a container."""


def main() -> None:
    """Wait for the worker to end, stop any program that it left, and delete the folder."""
    if os.fork():  # The child leaves the worker's process tree, which may be killed as a whole.
        return
    words = sys.stdin.read().split()
    if len(words) == 1:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(int(words[0]), signal.SIGTERM)
            time.sleep(GRACE_S)
            os.killpg(int(words[0]), signal.SIGKILL)
    shutil.rmtree(sys.argv[1], ignore_errors=True)


if __name__ == "__main__":
    main()
