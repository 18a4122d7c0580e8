"""What a model file may say about a network."""

from collections.abc import Sequence

from seizurebench.datasets.errors import DeclinedError
from seizurebench.datasets.preparation.channels import BIPOLAR
from seizurebench.methods.base import Estimator, Method
from seizurebench.methods.kinds.network import Network


def self_contained(method: Method) -> Method:
    """The file holds all weights, so no path in it is opened. It runs on any machine's CPU."""
    if not isinstance(method, Network):
        return method
    return method.model_copy(update={"weights": None, "trained_on": None, "device": "cpu"})


def check_network(method: Method, estimator: Estimator, channels: Sequence[str] | None) -> None:
    if isinstance(method, Network) and (channels or method.any_montage):
        try:
            method.restore(estimator, len(channels) if channels else len(BIPOLAR))
        except DeclinedError as error:
            raise ValueError(str(error)) from error
