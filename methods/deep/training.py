"""Fit a network with skorch, on windows that are read anew in each epoch."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import EarlyStopping, GradientNormClipping, LRScheduler

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.recording import Samples
from seizurebench.methods.deep.modules import Logits, as_arrays
from seizurebench.methods.deep.weights import Weights
from seizurebench.methods.deep.windows import Batch, Pool, held_out_people, typical_uv
from seizurebench.methods.kinds.raw import Labelled

if TYPE_CHECKING:
    from seizurebench.methods.deep.network import Network

SCALING_EXAMPLES = 512
VALIDATION_EXAMPLES = 1024
LOSSES = {"train_loss": "training_loss", "valid_loss": "validation_loss"}


@dataclass(frozen=True)
class _Input:
    """A batch's windows. skorch would take a plain list for several inputs of one length."""

    groups: list[Samples]

    def __len__(self) -> int:
        return sum(map(len, self.groups))


class _Epochs(torch.utils.data.IterableDataset):
    """Each pass over it is an epoch of ready batches."""

    def __init__(self, batches: Callable[[], Iterator[Batch]]) -> None:
        self._batches = batches

    def __iter__(self) -> Iterator[tuple[_Input, Any]]:
        return ((_Input(groups), torch.from_numpy(labels)) for groups, labels in self._batches())


class _Stalled(Exception):
    """The validation loss no longer falls."""


class _EarlyStopping(EarlyStopping):
    def on_epoch_end(self, net: Any, **keys: Any) -> None:
        """skorch stops by raising KeyboardInterrupt, which must not be confused with Ctrl-C."""
        try:
            super().on_epoch_end(net, **keys)
        except KeyboardInterrupt:
            if self.misses_ < self.patience:
                raise
            raise _Stalled from None


class _Loop(NeuralNet):
    def fit_to_the_end(self, epochs: _Epochs) -> None:
        """skorch's `fit` swallows Ctrl-C, and a half-trained model would be scored and cached."""
        self.initialize().notify("on_train_begin")
        with suppress(_Stalled):
            self.fit_loop(epochs, epochs=self.max_epochs)
        self.notify("on_train_end")

    def get_iterator(self, dataset: _Epochs, training: bool = False) -> _Epochs:
        return dataset

    def infer(self, x: _Input) -> Any:
        return self.module_([torch.from_numpy(group).to(self.device) for group in x.groups])

    def run_single_epoch(self, *arguments: Any, **keys: Any) -> None:
        super().run_single_epoch(*arguments, **keys)
        if not all(weights.isfinite().all() for weights in self.module_.state_dict().values()):
            raise InputError(
                "training made the weights NaN or infinite; lower method.learning_rate, and see "
                "that the module is defined for flat windows"
            )


def train(method: "Network", training: Sequence[Labelled], seed: int) -> Weights:
    """Train a new module of a network on one fold's examples, and return its weights.

    If patients can be held out for validation, it stops early and keeps the best epoch.
    """
    random = np.random.default_rng(seed)
    held = held_out_people(training, method.validation_share, random)
    pool = Pool([labelled for labelled in training if labelled.person not in held])
    size, shaper = method.batch_size, method.shaper(1.0)
    sample = pool.batches(pool.balanced(SCALING_EXAMPLES, random), size, shaper)
    shaper = replace(shaper, scale_uv=method.scale_uv or typical_uv(sample))
    epochs = _Epochs(
        lambda: pool.batches(pool.balanced(method.epoch_examples, random), size, shaper)
    )
    callbacks = [GradientNormClipping(1.0), LRScheduler("CosineAnnealingLR", T_max=method.epochs)]
    validation = None
    if held:
        others = Pool([labelled for labelled in training if labelled.person in held])
        drawn = others.balanced(min(VALIDATION_EXAMPLES, others.room(shaper)), random)
        validation = _Epochs(list(others.batches(drawn, size, shaper)).__iter__)
        callbacks.append(_EarlyStopping(patience=method.patience, load_best=True))
    module = method.build(pool.most_channels)
    loop = _Loop(
        Logits(module),
        criterion=torch.nn.BCEWithLogitsLoss,
        optimizer=torch.optim.AdamW,
        lr=method.learning_rate,
        optimizer__weight_decay=method.weight_decay,
        max_epochs=method.epochs,
        train_split=lambda dataset: (dataset, validation),
        callbacks=callbacks,
        device=method.device,
        verbose=0,
    )
    loop.fit_to_the_end(epochs)
    history = loop.history
    losses = {name: history[:, key] for key, name in LOSSES.items() if key in history[-1]}
    return Weights(as_arrays(module.state_dict()), shaper.scale_uv, losses)
