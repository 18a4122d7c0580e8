"""Tell a module that returns logits from one that ends in a sigmoid, a softmax or the like.

Its layers would not show `torch.sigmoid(x)` or `1 / (1 + exp(-x))`, so its output is tried: with
random weights, a logit soon takes either sign.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import torch

from seizurebench.datasets.errors import InputError
from seizurebench.methods.deep.modules import isolated

if TYPE_CHECKING:
    from seizurebench.methods.kinds.network import Network

TRIALS = 40
WINDOWS = 4


def require_logits(network: "Network", n_channels: int) -> None:
    """A module that cannot be tried passes, for training will say why."""
    low, high, columns = float("inf"), float("-inf"), 0
    with isolated():
        for output in _outputs(network, n_channels):
            low, high = min(low, output.min().item()), max(high, output.max().item())
            columns = output.numel() // WINDOWS
            # Of two outputs only the difference counts, and that of a log-softmax is a logit too.
            if (low < 0 < high) if columns == 1 else (low < 0 or high > 1):
                return
    if columns not in (1, 2) or low == high == 0:
        return
    if low < 0:
        found = "only negative values, as after a log-sigmoid or in one column of a log-softmax"
    elif high > 1:
        found = "no negative value, as after a ReLU"
    else:
        found = "only values from 0 to 1, as after a sigmoid or a softmax"
    raise InputError(
        f"{type(network).__name__}'s module returns {found}. It must return logits, for "
        "seizurebench applies the sigmoid itself; remove that last activation"
    )


def _outputs(network: "Network", n_channels: int) -> Iterator[Any]:
    try:
        module = network.build(n_channels).eval()
        module(windows := torch.randn(WINDOWS, n_channels, network.n_samples))  # Sizes lazy layers.
        # The plugin may hold on to this module, or to a trained part of it.
        own = dict(module.named_parameters())
    except Exception:
        return
    for trial in range(TRIALS):
        weights = {
            name: torch.randn_like(each) * 2 / (each[0].numel() if each.dim() > 1 else 1) ** 0.5
            for name, each in own.items()
        }
        try:
            with torch.no_grad():
                scaled = torch.randn_like(windows) * 4.0 ** (trial % 3 - 1)
                output = torch.func.functional_call(module, weights, (scaled,))
                is_finite = output.isfinite().all()
        except Exception:
            return
        if is_finite:
            yield output
