"""Under NUMBA_DISABLE_JIT the kernels are Python, whose types promote and overflow otherwise."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from seizurebench.methods.cascade.method import CascadeSvm
from seizurebench.methods.envelope import Envelope
from seizurebench.methods.learners.fast_forest import FastForest
from seizurebench.methods.line_length import LineLength
from seizurebench.methods.moments import Moments
from seizurebench.methods.parabolic import Parabolic
from support.method_inputs import noise, signal_of, table_of


def results():
    signal = signal_of(noise(4, channels=1))
    kinds = (CascadeSvm, Envelope, LineLength, Moments, Parabolic)
    found = {kind.__name__: table_of(kind(), signal) for kind in kinds}
    table = noise(1, channels=3, rate=80).T
    forest = FastForest(n_estimators=2, exact_below=99, random_state=0).fit(
        table[:60], table[:60].sum(1) > 0
    )
    return found | {"forest": forest.predict_proba(table)}


def test_interpreted_kernels_give_the_numbers_of_compiled_ones(tmp_path):
    script = f"import numpy, {Path(__file__).stem} as it; numpy.savez('found', **it.results())"
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": path}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    with np.load(tmp_path / "found.npz") as interpreted:
        for name, compiled in results().items():
            np.testing.assert_allclose(interpreted[name], compiled, 1e-4, 1e-6, err_msg=name)
