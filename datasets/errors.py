"""Errors that the user can mend, shown without a traceback."""


class InputError(Exception):
    """A fault that you can mend, such as an unknown config key or an unreadable file.

    The message names the file or key, the bad value and what to do about it. The command line
    prints that message without a traceback. Raise it in your own plugin for the same effect.

    Example:
        >>> from seizurebench import InputError, Recording
        >>> try:
        ...     Recording.from_array([[0.0, 1.0]], name="night", rate=0, channels=["Cz"])
        ... except InputError as error:
        ...     print(error)
        night: the sampling rate is 0; it must be above 0
    """


class MissingDataError(InputError):
    """A public dataset is not on this machine and could not be downloaded."""


class DeclinedError(InputError):
    """A method cannot work on this dataset, for the reason given."""


class DoubtError(InputError):
    """One recording cannot be scored as it stands. A dataset leaves it out and goes on."""
