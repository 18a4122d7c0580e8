"""Trees in PhysioNet's layout with generated signals. They owe nothing to our parsers."""

import hashlib
import re
import shutil
import zlib

import numpy as np

SIENA_LABELS = (
    *(f"EEG {name}" for name in ("Fp1", "F3", "C3", "P3", "O1", "F7", "T3", "T5", "Fz", "CZ")),
    "EKG EKG", "SPO2", "HR", "1", "2", "MK",
)  # fmt: skip
MARGIN_S = 30


def chbmit_tree(
    root, metadata, *, patients=None, records=None, rate=32, signal="seizures", shorten=False
):
    """Copy CHB-MIT's real metadata to `root`, and write EDF files with the real channels.

    `patients` (cases) and `records` choose the EDF files. They last as long as the summaries say;
    with `shorten`, only until just after their last seizure. `signal` is as for `write_record`.
    """
    for file in metadata.rglob("*"):
        if file.is_file() and file.suffix != ".seizures":
            target = root / file.relative_to(metadata)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    for record, facts in chbmit_facts(metadata).items():
        if (patients is None or record[:5] in patients) and (records is None or record in records):
            last = max((end for _, end in facts["seizures"]), default=0)
            seconds = min(facts["seconds"], last + MARGIN_S) if shorten else facts["seconds"]
            write_record(
                root / record[:5] / f"{record}.edf",
                **facts | {"seconds": seconds},
                rate=rate,
                signal=signal,
            )
    return root


def chbmit_facts(metadata):
    """The labels, start, duration and seizures of each file in RECORDS."""
    facts = {}
    for summary in sorted(metadata.glob("chb*/chb*-summary.txt")):
        for block in re.split(r"\n\s*\n", summary.read_text()):
            if listed := re.findall(r"Channel \d+: *(\S*)", block):
                labels = listed
            if name := re.search(r"File Name: (\S+)\.edf", block):
                clocks = re.findall(r"Time: (\d+):(\d+):(\d+)", block) or [(0, 0, 0), (1, 0, 0)]
                start, end = (int(h) * 3600 + int(m) * 60 + int(s) for h, m, s in clocks)
                times = [int(time) for time in re.findall(r"(\d+) seconds", block)]
                facts[name[1]] = {
                    "labels": labels,
                    "seconds": (end - start) % 86400,
                    "start": "{:0>2}.{:0>2}.{:0>2}".format(*clocks[0]),
                    "seizures": list(zip(times[::2], times[1::2], strict=True)),
                }
    for record in re.findall(r"/(\S+)\.edf", (metadata / "RECORDS").read_text()):
        facts.setdefault(record, facts["chb24_01"] | {"seizures": []})
    return facts


def write_record(path, labels, seconds, *, start="00.00.00", seizures=(), rate=32, signal=None):
    """An EDF file of noise, with a large 3 Hz rhythm in the seizures; flat where it is sparse.

    `signal` is "all", None, or "seizures": each seizure, an equal stretch before it and a margin.
    """
    count = len(labels)
    fields = [("0", 8), ("", 160), ("01.01.10", 8), (start, 8), (256 * (count + 1), 8), ("", 44)]
    fields += [(seconds, 8), (1, 8), (count, 4), *((label, 16) for label in labels)]
    fields += [("", 80)] * count + [("uV", 8)] * count
    for limit in (-3276.8, 3276.7, -32768, 32767):
        fields += [(0 if label in "-." else limit, 8) for label in labels]
    fields += [("", 80)] * count + [(rate, 8)] * count + [("", 32)] * count
    header = "".join(str(value).ljust(width) for value, width in fields).encode()
    spans = {
        None: [],
        "all": [(0, seconds)],
        "seizures": [(2 * first - last - MARGIN_S, last + MARGIN_S) for first, last in seizures],
    }[signal]
    random = np.random.default_rng(zlib.crc32(path.name.encode()))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + seconds * count * rate * 2)
        for first, last in ((max(first, 0), min(last, seconds)) for first, last in spans):
            samples = random.integers(-400, 400, (last - first, count, rate), dtype=np.int16)
            rhythm = np.sin(2 * np.pi * (3 * np.arange(rate) / rate + random.random((count, 1))))
            for onset, end in seizures:
                during = slice(max(onset - first, 0), max(end - first, 0))
                samples[during] += (1500 * rhythm).astype(np.int16)
            file.seek(len(header) + first * count * rate * 2)
            file.write(samples.astype("<i2").tobytes())
    return path


def write_sums(root):
    """Replace SHA256SUMS.txt with the checksums of what is there, as a mirror needs."""
    files = sorted(f for f in root.rglob("*") if f.is_file() and f.name != "SHA256SUMS.txt")
    lines = (f"{hashlib.sha256(f.read_bytes()).hexdigest()} {f.relative_to(root)}\n" for f in files)
    (root / "SHA256SUMS.txt").write_text("".join(lines))


def small_chbmit(root, seizures_by_record):
    """A tree that needs no real data: files of a minute, with made-up summaries."""
    for record, seizures in seizures_by_record.items():
        folder = root / record[:5]
        write_record(folder / f"{record}.edf", ["C3-P3", "C4-P4"], 60, signal="all")
        with (folder / f"{record[:5]}-summary.txt").open("a") as summary:
            summary.write(summary_block(record, seizures))
    return root


def summary_block(record, seizures):
    lines = [f"File Name: {record}.edf", f"Number of Seizures in File: {len(seizures)}"]
    for start, end in seizures:
        lines += [f"Seizure Start Time: {start} seconds", f"Seizure End Time: {end} seconds"]
    return "\n".join(lines) + "\n\n"
