"""Where data and machine-wide caches live."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_home() -> Path:
    return user_cache_path("seizurebench")


def data_home() -> Path:
    """The folder that holds bonn/, chbmit/ and siena/. It may be read-only."""
    chosen = os.environ.get("SEIZUREBENCH_DATA")
    return Path(chosen).expanduser().absolute() if chosen else cache_home()
