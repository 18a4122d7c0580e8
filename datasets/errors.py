"""Errors that the user can mend, shown without a traceback."""


class InputError(Exception):
    """Bad usage or input. The message names the file or key, the bad value and the way out."""


class MissingDataError(InputError):
    """A public dataset is not on this machine and could not be downloaded."""


class DeclinedError(InputError):
    """A method cannot work on this dataset, for the reason given."""


class DoubtError(InputError):
    """One recording cannot be scored as it stands. A dataset leaves it out and goes on."""
