"""Summaries that claim a standard benchmark, for tests that cannot afford to run one."""

import copy
from dataclasses import replace

from seizurebench.config.standards import standard


def conforming(summary, name="standard_small"):
    """The summary's method and metrics, with the config and the facts of a standard's run."""
    own, card = standard(name), summary.scorecard
    config = copy.deepcopy(own.config) | {"method": summary.config["method"]}
    prepared = {"verified": True, "channels": [config["dataset"]["channels"]], "rates": [256.0]}
    data = replace(
        summary.data,
        simulated=False,
        patients=own.patients,
        provenance=[{"contents": content or "0" * 64, **prepared} for content in own.contents],
    )
    recordings = {file: [3600, 0, 0, 3600] for file in sorted(own.files)}
    recordings[min(own.files)][1] = own.seizures
    folds = [{"repeat": 0, "fold": number} for number in range(own.patients)]
    alarms = config["alarms"] | {"budget_per_day": None}
    card = replace(
        card,
        tested={"window_s": 1.0, "stride_s": 1.0, "draw": None, "recordings": recordings},
        scored_s=3600 * len(recordings),
        folds=folds,
        choices=[fold | {"settings": {}, "alarms": alarms, "expected": {}} for fold in folds],
    )
    return replace(summary, config=config, data=data, scorecard=card, leakage="unseen patient")
