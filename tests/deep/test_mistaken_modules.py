"""Ordinary mistakes in a module get the right number, or an error with its cause and cure."""

import numpy as np
import pytest
import torch
from torch import nn

from seizurebench import InputError, Network, evaluate
from seizurebench.engine.execution.reach import AHEAD
from seizurebench.methods.deep.modules import Logits, probabilities, require_logits
from support.small_runs import cohort, method_named, outcome


class Headed(nn.Module):
    def __init__(self, outputs, head, bias=True):
        super().__init__()
        self.body = nn.Sequential(nn.Conv1d(2, 4, 5), nn.ReLU(), nn.AdaptiveAvgPool1d(1))
        self.last, self.head = nn.LazyLinear(outputs, bias=bias), head

    def forward(self, windows):
        return self.head(self.last(self.body(windows).squeeze()))


def ending_in(outputs, head, **keys):
    class Mine(Network):
        def module(self, n_channels, n_samples):
            return Headed(outputs, head, **keys)

    return Mine(rate=16, epochs=1, epoch_examples=32)


@pytest.mark.parametrize(
    ("outputs", "head", "said"),
    [
        (1, nn.Sigmoid(), "a sigmoid"),
        (1, lambda x: 1 / (1 + torch.exp(-x)), "a sigmoid"),
        (3, lambda x: x.sigmoid().mean(1), "a sigmoid"),
        (2, lambda x: x.softmax(1), "a softmax"),
        (2, lambda x: x.softmax(1)[:, 1], "a softmax"),
        (1, lambda x: x.softmax(1), "a softmax"),
        (2, lambda x: x.log_softmax(1)[:, 1], "a log-softmax"),
        (1, nn.LogSigmoid(), "a log-sigmoid"),
        (1, nn.ReLU(), "a ReLU"),
    ],
)
def test_a_module_that_returns_no_logits_is_refused(outputs, head, said):
    with pytest.raises(InputError, match=f"{said}.*remove that last activation"):
        require_logits(ending_in(outputs, head), 2)


def test_a_run_is_refused_before_it_trains():
    with pytest.raises(InputError, match="sigmoid"):
        evaluate(ending_in(1, torch.sigmoid), cohort(2, 1))


def test_logits_pass_whatever_lies_before_them():
    for network in (
        ending_in(1, nn.Identity(), bias=False),
        ending_in(1, lambda x: x * x.sigmoid()),
        ending_in(2, nn.LogSoftmax(1)),
        method_named("convnet"),
    ):
        assert require_logits(network, 2) is None


@pytest.mark.parametrize(
    ("outputs", "head"), [(1, torch.squeeze), (2, torch.squeeze), (2, nn.LogSoftmax(1))]
)
def test_a_single_window_survives_a_squeeze_in_scoring_and_training(outputs, head):
    module, windows = Headed(outputs, head), torch.randn(3, 2, 16)
    together, apart = (probabilities(module, [windows.numpy()], size, "cpu") for size in (3, 2))
    assert apart == pytest.approx(together, abs=1e-6)
    trained = Logits(module).train()([windows[:2], windows[2:]]).sigmoid()
    assert trained.requires_grad
    assert np.allclose(trained.detach(), together, atol=1e-6)


def test_a_module_that_mixes_the_windows_of_a_batch_is_marked(tmp_path):
    dataset = cohort(2, 1)
    assert AHEAD in outcome(ending_in(1, lambda x: x - x.mean()), dataset, tmp_path / "a").marks
    assert not outcome(ending_in(1, nn.Identity()), dataset, tmp_path / "b").marks
