"""Print the peak memory of a network's whole run on 10 h, then on 100 h, of generated signal.

It needs the `deep` extra. Few channels and one epoch keep it quick.
"""

import resource
import sys
import tempfile
from pathlib import Path

from seizurebench.cli import main

PLUGIN = Path(__file__).parents[2] / "docs" / "plugin_network"
WORDS = [
    "run", "--plugins", str(PLUGIN), "method=tiny", "method.epochs=1", "method.batch_size=256",
    "dataset=simulated", "dataset.n_patients=5", "dataset.duration_s=3600", "dataset.n_channels=2",
    "dataset.native_rate=64", "protocol=holdout", "protocol.unit=patient", "baselines=false",
]  # fmt: skip

if __name__ == "__main__":
    for hours in (10, 100):
        with tempfile.TemporaryDirectory() as workdir:
            if status := main([*WORDS, f"dataset.n_recordings={hours // 5}", f"workdir={workdir}"]):
                sys.exit(status)
        kibibytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # As Linux counts.
        print(f"{hours} h: {kibibytes * 1024 / 1e6:.0f} MB", flush=True)
