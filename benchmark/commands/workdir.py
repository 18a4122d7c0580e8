"""`cache` and `ui`: look into a workdir."""

import os
import socket
import subprocess
import sys

from seizurebench.config.overrides import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.engine.caching.cache import Cache
from seizurebench.terminal import say
from seizurebench.tracking.database import artifact_root
from seizurebench.tracking.store import Store, server_uri

HOST = "127.0.0.1"


def manage(overrides: list[str], clear: bool) -> int:
    """Print the cache's entries and size by kind, after clearing it if that is asked for."""
    workdir, _ = split_workdir(
        [override for override in overrides if override not in ("clear", "status")]
    )
    cache = Cache(workdir / "cache")
    if clear or "clear" in overrides:
        cache.clear()
    say(str(cache.folder))
    for kind, (count, size) in cache.usage().items():
        say(f"  {kind:10}{count:8} entries{size / 1e6:10.1f} MB")
    return 0


def serve(overrides: list[str], port: int) -> int:
    """Start MLflow's web interface for the workdir's runs, on this machine only."""
    workdir, _ = split_workdir(overrides)
    if (uri := server_uri()) and uri.startswith("http"):
        say(f"MLFLOW_TRACKING_URI names a server, which has its own UI: open {uri}")
        return 0
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port} cannot be used ({error}); choose another") from error
    store = Store(workdir)
    say(f"MLflow's UI is starting at http://{HOST}:{port}; Ctrl-C stops it.")
    command = [
        sys.executable, "-m", "mlflow", "server", "--host", HOST, "--port", str(port),
        "--workers", "1", "--backend-store-uri", store.uri,
        "--default-artifact-root", store.artifact_root or artifact_root(workdir),
        "--no-serve-artifacts",
    ]  # fmt: skip
    # Its job runners are several more processes, which looking at runs does not need.
    environment = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
    if sys.platform == "win32":  # There exec returns to the prompt, and splits words at spaces.
        return subprocess.call(command, env=environment)
    return os.execve(sys.executable, command, environment)
