"""The channels and the rate that all recordings can give."""

from collections.abc import Sequence

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.preparation.channels import BIPOLAR, available
from seizurebench.datasets.recording import Recording

COMMON = ("common",)
"""The value of `dataset.channels` that gives every method the same input."""


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """Recorded channels that all have or can derive; failing those, the bipolar montage's."""
    layouts = list({each.channels: each for each in recordings}.values())
    for shared in (tuple(dict.fromkeys(c for each in layouts for c in each.channels)), BIPOLAR):
        for each in layouts:
            shared = available(each, shared)
        if shared:
            # Channels that the first one must derive would only repeat those that it has.
            return tuple(c for c in shared if c in layouts[0].channels) or shared
    return ()


def common_input(recordings: Sequence[Recording]) -> tuple[tuple[str, ...], float]:
    """The channels and the rate that a model gets if it needs the same in all recordings."""
    if not (channels := common_channels(recordings)):
        raise InputError(
            "dataset.channels=common finds no channel that all recordings have or can derive; "
            "name some channels, and the recordings that lack them are left out"
        )
    return channels, min(each.rate for each in recordings)
