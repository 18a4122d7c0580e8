"""These tests need the `deep` extra: `make test-deep` installs it and runs them."""

import warnings
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def quiet_eegnet():
    """With its own defaults it warns of braindecode's plans, and of torch's speed."""
    warnings.filterwarnings("ignore", "Parameter 'final_layer_with_constraint=False'")
    warnings.filterwarnings("ignore", "Using padding='same' with even kernel lengths")


@pytest.fixture(autouse=True)
def example_plugin(monkeypatch):
    folder = Path(__file__).parents[2] / "docs" / "plugin_network"
    monkeypatch.setenv("SEIZUREBENCH_PLUGINS", str(folder))
    monkeypatch.syspath_prepend(folder)
