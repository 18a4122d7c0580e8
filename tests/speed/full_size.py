"""Time the whole job on generated EDF files shaped like CHB-MIT, and project it to 982 hours.

    python tests/speed/full_size.py FOLDER --hours 10 100
    python tests/speed/full_size.py FOLDER --paper-envelope --hours 20 156
    python tests/speed/full_size.py FOLDER --beside-mne --hours 48 --patients 4

Each file holds one hour of 23 channels at 256 Hz, and no two are alike. The files are kept in
FOLDER (42 MB an hour) and used again; each run starts from an empty cache.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import edfio
import joblib
import numpy as np
import psutil

from seizurebench.datasets import simulated
from seizurebench.tracking.store import Store

METHODS = ("parabolic", "envelope", "cascade", "moments")
PATIENTS = 23
FULL_HOURS, FULL_CASES = 982, 24
SIMULATED_HOURS = 4 * PATIENTS
"""Later hours are these with other noise added, which is much quicker than simulating them."""
SEIZURES_AN_HOUR = 1 / 3
"""With the simulated seizures' 35 s, this gives CHB-MIT's 11,611 s of seizure in 982 hours."""
MNE_READS = """
import sys, time
from mne.io import read_raw_edf

loading = 0
for path in sys.argv[1:]:
    began = time.perf_counter()
    raw = read_raw_edf(path, preload=True, verbose="error")
    loading += time.perf_counter() - began
    raw.get_data()
print(loading)
"""


def write_hour(folder, hour, patients):
    """Take the simulated cohort's seizure-free stretches, and now and then a seizure."""
    patient = hour % patients
    path = folder / f"p{patient:02}" / f"hour{hour:04}.edf"
    if hour >= (period := SIMULATED_HOURS // patients * patients):
        original, seizure = write_hour(folder, hour % period, patients)
        if not path.exists():
            write_with_other_noise(original, path, hour)
        return path, seizure
    source = simulated.SimulatedSource(0, patient, hour, 23, 256, 7 * simulated.PIECE_S * 256)
    seizures = [source.seizure(piece) for piece in range(7)]
    # Every patient's first file has a seizure, so that each fold has one to test.
    kept = (
        seizures[:1]
        if hour < patients or np.random.default_rng(hour).random() < SEIZURES_AN_HOUR
        else []
    )
    if not path.exists():
        wanted = np.ones(source.n_samples, dtype=bool)
        for start, end in seizures[len(kept) :]:
            wanted[int(start * 256) : int(end * 256)] = False
        samples = source.read(0, source.n_samples)[:, wanted][:, : 3600 * 256].clip(-3000, 3000)
        signals = [
            edfio.EdfSignal(
                row, 256, label=name, physical_dimension="uV", physical_range=(-3200, 3200)
            )
            for name, row in zip(simulated.MONTAGE, samples.astype(float), strict=True)
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        edfio.Edf(signals).write(path.with_suffix(".part"))
        path.with_suffix(".part").rename(path)
    return path, kept[0] if kept else ("", "")


def write_with_other_noise(original, path, seed):
    content = bytearray(original.read_bytes())
    samples = np.frombuffer(content, dtype="<i2", offset=256 * (1 + 23))
    samples += np.random.default_rng(seed).integers(-8, 9, len(samples), dtype=np.int16)
    path.with_suffix(".part").write_bytes(content)
    path.with_suffix(".part").rename(path)


def make_dataset(store, hours, view, patients):
    """A folder of links to the first so many hours."""
    rows = ["file,patient,start,end"]
    store = store if patients == PATIENTS else store / f"of{patients}"
    write = joblib.delayed(write_hour)
    for some in (min(hours, SIMULATED_HOURS // patients * patients), hours):
        made = joblib.Parallel(-1)(write(store, hour, patients) for hour in range(some))
    for path, (start, end) in made:
        rows.append(f"{path.parent.name}/{path.name},{path.parent.name},{start},{end}")
        (view / path.parent.name).mkdir(exist_ok=True)
        (view / path.parent.name / path.name).symlink_to(path.resolve())
    (view / "seizures.csv").write_text("\n".join(rows))


def timed(command):
    """Wall time, and the most memory that any one process held."""
    began, peak = time.perf_counter(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
        while job.poll() is None:
            try:
                family = [
                    psutil.Process(job.pid),
                    *psutil.Process(job.pid).children(recursive=True),
                ]
                peak = max(peak, *(process.memory_info().rss for process in family))
            except psutil.NoSuchProcess:
                pass
            # Looking for the family takes processor time from it, so this is done seldom.
            with suppress(subprocess.TimeoutExpired):
                job.wait(1)
    if job.returncode:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return time.perf_counter() - began, peak / 1e6


def mne_reading_s(view):
    """A command that reads every file into an array, and its time in `read_raw_edf` alone."""
    began = time.perf_counter()
    said = subprocess.check_output([sys.executable, "-c", MNE_READS, *view.glob("*/*.edf")])
    return time.perf_counter() - began, float(said)


def measure(options, hours):
    """The command's wall time, and the part of it that went into fitting."""
    words = ["-m", f"method={','.join(options.methods)}", "protocol=patientwise"]
    if options.paper_envelope:
        words = ["experiment=paper_envelope"]
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        view, workdir = Path(scratch) / "eeg", Path(scratch) / "runs"
        view.mkdir()
        make_dataset(options.folder, hours, view, 1 if options.paper_envelope else options.patients)
        # The better of two passes, so that both sides find the files in the system's cache.
        reading = min(mne_reading_s(view) for _ in range(2)) if options.beside_mne else ()
        wall, peak = timed(
            [
                sys.executable, "-m", "seizurebench", "run", *words, "dataset=folder",
                f"dataset.path={view}", f"jobs={options.jobs}", f"workdir={workdir}",
            ]
        )  # fmt: skip
        runs = [run.data for run in Store(workdir).runs() if "time/fit_s" in run.data.metrics]
    for run in runs:
        stages = ("wall_s", "read_s", "features_s", "fit_s", "predict_s", "peak_memory_mb")
        cells = " | ".join(f"{run.metrics[f'time/{stage}']:.0f}" for stage in stages)
        print(f"| {hours} | {run.tags['method']} | {cells} |", flush=True)
    print(f"| {hours} | whole command | {wall:.0f} | | | | | {peak:.0f} |", flush=True)
    for name, seconds in zip(("MNE's command", "MNE's loading alone"), reading, strict=False):
        print(f"| {hours} | {name}, {wall / seconds:.1f} times less | {seconds:.1f} |")
    return wall, sum(run.metrics["time/fit_s"] for run in runs) / options.jobs


def projected_s(options, timings):
    """To all of CHB-MIT, along the line through the last two sizes."""
    if options.paper_envelope:
        an_hour, a_case = np.polyfit(options.hours[-2:], [wall for wall, _ in timings[-2:]], 1)
        return FULL_HOURS * an_hour + FULL_CASES * a_case
    # Fitting is held fixed, for its background is capped. More seizures make this optimistic.
    line = np.polyfit(options.hours[-2:], [wall - fit for wall, fit in timings[-2:]], 1)
    return np.polyval(line, FULL_HOURS) + timings[-1][1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hours", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--patients", type=int, default=PATIENTS)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--paper-envelope", action="store_true", help="each size is one case")
    parser.add_argument("--beside-mne", action="store_true", help="also time MNE's reading")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print("| Hours | Method | Wall s | Read s | Features s | Fit s | Predict s | Peak MB |")
    print("|---" * 8 + "|")
    timings = [measure(options, hours) for hours in options.hours]
    if len(timings) > 1:
        minutes = projected_s(options, timings) / 60
        print(f"\nProjection to {FULL_HOURS} h, from the last two sizes: {minutes:.1f} min")


if __name__ == "__main__":
    main()
