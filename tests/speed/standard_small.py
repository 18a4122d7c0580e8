"""Time `standard_small` from the download to the report, on generated signals at real size.

    python tests/speed/standard_small.py FOLDER METADATA
    python tests/speed/standard_small.py FOLDER METADATA --cases 6 jobs=1 method=adaptive

METADATA holds CHB-MIT's summaries. They give each file its length, channels and seizure times. The
files are kept in FOLDER (4.6 GB) and served on loopback, and each run starts from an empty cache.
They are not the publisher's, so every run is marked `nonstandard`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zlib
from pathlib import Path

import numpy as np
import psutil

from seizurebench.config.standards import standard
from seizurebench.datasets import simulated
from seizurebench.tracking.store import Store

sys.path.insert(0, str(Path(__file__).parents[1]))
from support.physionet import chbmit_facts, chbmit_tree, write_sums
from support.server import serve

RATE = 256


def write_mirror(root, metadata, records):
    """Each case repeats the background and the seizure of one simulated patient, with noise."""
    if (done := root.with_name("written")).exists():
        return
    chbmit_tree(root, metadata, records=records, rate=RATE, signal=None)
    facts = chbmit_facts(metadata)
    for case in sorted({name[:5] for name in records}):
        source = simulated.SimulatedSource(0, int(case[3:]), 0, 23, RATE, simulated.PIECE_S * RATE)
        tenths = (10 * source.read(0, source.n_samples)).clip(-30_000, 30_000).astype("<i2")
        seconds = tenths.reshape(23, -1, RATE).swapaxes(0, 1)
        seizure = slice(*map(int, source.seizure(0)))
        for name in (record for record in records if record.startswith(case)):
            path = root / case / f"{name}.edf"
            fill(path, facts[name], np.delete(seconds, seizure, axis=0), seconds[seizure])
    write_sums(root)
    done.touch()


def fill(path, facts, background, seizure):
    """`background` and `seizure` are shaped (seconds, channels, samples)."""
    random, count = np.random.default_rng(zlib.crc32(path.name.encode())), len(facts["labels"])
    samples = background[(np.arange(facts["seconds"]) + random.integers(600)) % len(background)]
    for start, end in facts["seizures"]:
        samples[start:end] = seizure[np.arange(end - start) % len(seizure)]
    samples = samples[:, np.arange(count) % samples.shape[1]]
    samples += random.integers(-60, 61, samples.shape, dtype=np.int16)
    with path.open("r+b") as file:
        file.seek(256 * (count + 1))
        file.write(samples.tobytes())


def timed(words, environment):
    """Wall time, and the CPU time of the command with the workers that it waited for."""
    began, before = time.perf_counter(), psutil.Process().cpu_times()
    subprocess.run([sys.executable, "-m", "seizurebench", *words], env=environment, check=True)
    after = psutil.Process().cpu_times()
    cpu_s = after.children_user + after.children_system
    return time.perf_counter() - began, cpu_s - before.children_user - before.children_system


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("metadata", type=Path)
    parser.add_argument("--cases", type=int, default=24, help="run on only the first so many")
    parser.add_argument("overrides", nargs="*", default=["jobs=2"])
    options = parser.parse_intermixed_args()
    records = standard("standard_small").config["dataset"]["records"]
    folder = options.folder.absolute()
    write_mirror(folder / "mirror" / "chbmit", options.metadata, records)
    keys = list(options.overrides)
    if options.cases < 24:
        keys.append(f"dataset.patients=[{','.join(map(str, range(1, options.cases + 1)))}]")
    with tempfile.TemporaryDirectory(dir=folder) as scratch, serve(folder / "mirror") as server:
        workdir = Path(scratch) / "runs"
        environment = os.environ | {"SEIZUREBENCH_DATA": scratch, "SEIZUREBENCH_MIRROR": server.url}
        fetch = ["data", "fetch", "chbmit", "--experiment", "standard_small"]
        run = ["reproduce", "--only", "standard_small", "--fetch", f"workdir={workdir}", *keys]
        times = {"the download": timed(fetch, environment), "the rest": timed(run, environment)}
        runs = [run.data for run in Store(workdir).runs() if "time/fit_s" in run.data.metrics]
    stages = ("wall_s", "read_s", "features_s", "fit_s", "predict_s", "choosing_s")
    print("\n| Method | " + " | ".join(stages) + " |\n" + "|---" * (1 + len(stages)) + "|")
    for run in runs:
        cells = " | ".join(f"{run.metrics[f'time/{stage}']:.0f}" for stage in stages)
        print(f"| {run.tags['method']} | {cells} |")
    for name, (wall_s, cpu_s) in times.items():
        print(f"{name}: {wall_s:.0f} s, and {cpu_s:.0f} s of CPU")


if __name__ == "__main__":
    main()
