"""A small network that takes any montage, because all channels share its weights."""

from typing import Annotated, ClassVar

from pydantic import Field, PositiveInt

from seizurebench.conf import defaults
from seizurebench.methods.deep.network import Module, Network

DEFAULTS = defaults("method/convnet")
FRAME_S = 2


class ConvNet(Network):
    """A small convolutional network that works on any montage.

    Each channel's window becomes a log spectrogram up to 24 Hz, and passes through convolutions
    whose weights all channels share. The results are pooled over the channels before the dense
    layers.

    Attributes:
        width: The number of units in each layer.
    """

    window_s: Annotated[float, Field(ge=FRAME_S)] = DEFAULTS["window_s"]
    rate: Annotated[float, Field(ge=48)] = DEFAULTS["rate"]
    epochs: PositiveInt = DEFAULTS["epochs"]
    width: Annotated[int, Field(ge=1, le=1024)] = DEFAULTS["width"]

    any_montage: ClassVar[bool] = True

    def module(self, n_channels: int, n_samples: int) -> Module:
        from seizurebench.methods.deep.convnet_layers import SharedChannels

        return SharedChannels(self.width, round(FRAME_S * self.rate))
