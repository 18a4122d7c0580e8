"""How a method says that it failed on a signal, whose name only the engine knows."""

from collections.abc import Mapping


class SignalError(Exception):
    """The engine adds the recording's name, and keeps `files` for the user to read."""

    def __init__(self, message: str, files: Mapping[str, bytes] = {}) -> None:
        super().__init__(message)
        self.files = files
