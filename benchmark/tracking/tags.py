"""A run's MLflow tags: ours, and the user's, which may have the same names."""

import re
from collections.abc import Mapping

from seizurebench.tracking.backend import StoredRun

AUTHOR_TAG = "seizurebench.author"
PACK_TAG = "seizurebench.pack"
"""A digest of the pack."""
CONTENT_TAG = "seizurebench.packed_run"
"""A digest of the author and of all that the pack holds of a run."""
ORIGIN_TAG = "seizurebench.packed_from"
"""The id that the run has on its author's machine."""

FORMAT_TAG = "seizurebench.format"
PARENT_TAG = "seizurebench.sweep"
"""A sweep's parent run has this in place of the format tag."""
CODE_TAG = "seizurebench.code"
EDITION_TAG = "seizurebench.edition"
"""A digest of the user's own share in the method: code, values and files."""
MARKS_TAG = "seizurebench.marks"
USER_PREFIX = "user."
OURS = frozenset({
    "method", "dataset", "protocol", "experiment", "command", "config_digest", "process",
    "data_fingerprint", "leakage", "leaky", "simulated", "partial", "event_scorer", "baselines",
    "sweep", "sweep_position", "outcome", "reason", "external", "rescored_from", "trained",
})  # fmt: skip
"""Our other tags have a dot in their names, which a user's cannot."""
SERIES = ("fold/", "fit/")
"""MLflow gives only the last step of these metrics, which would pass for the run's value."""


def mlflow_key(key: str) -> str:
    """Make a key acceptable to MLflow, by replacing odd characters and cutting its length."""
    return re.sub(r"[^\w.\- ]", "_", key)[:230]


def users_tags(tags: Mapping[str, object]) -> dict[str, str]:
    """Return a user's tags as they are stored, with a prefix on any named like one of ours."""
    return {
        (USER_PREFIX + name if name in OURS else name): str(value) for name, value in tags.items()
    }


def has_tags(run: StoredRun, wanted: Mapping[str, str]) -> bool:
    """Tell whether a run has all the wanted tags, be they ours or the user's."""
    tags = run.data.tags
    return all(
        value in (tags.get(name), tags.get(USER_PREFIX + name)) for name, value in wanted.items()
    )


def is_training(run: StoredRun) -> bool:
    """Whether `train` made it. Parameters say so too, and cannot be edited as tags can."""
    params = run.data.params
    protocol = params.get("protocol.name", run.data.tags.get("protocol"))
    return protocol == "train" and "protocol.scheme" not in params


def set_users_tags_apart(run: StoredRun, *, in_experiment: bool) -> None:
    """Version 1 stored a user's tags under our names. This renames them, in memory only."""
    tags = run.data.tags
    if tags.get(FORMAT_TAG) != "1":
        return
    in_sweep = bool(re.fullmatch("[0-9a-f]{16}", tags.get("sweep", "")))
    was_abandoned = run.info.status in ("FAILED", "KILLED")
    is_ours = {
        "trained": is_training(run),
        "external": [key for key in run.data.params if key.startswith("method.")]
        == ["method.name"],
        "rescored_from": tags.get("command", "").startswith("seizurebench rescore "),
        "experiment": in_experiment,
        "sweep": in_sweep,
        "sweep_position": in_sweep,
        "outcome": was_abandoned,
        "reason": was_abandoned,
    }
    for name, ours in is_ours.items():
        if name in tags and not ours:
            tags[USER_PREFIX + name] = tags.pop(name)
