"""Choose the files of `standard_small` from CHB-MIT's metadata. No recording is read.

    python docs/standard_small.py FOLDER

FOLDER holds SHA256SUMS.txt and each case's summary. The script prints the list for
conf/dataset/chbmit_small.yaml, and the digests for conf/experiment/standard*.yaml.
"""

import sys
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from seizurebench.datasets.chbmit import DATABASE
from seizurebench.datasets.download.physionet import SUMS, read_sums
from seizurebench.datasets.download.public import FILE_NAME, read_fields
from seizurebench.engine.caching.fingerprint import contents_digest

CASE_S = 4 * 3600
"""The longest files last four hours, so this is the least that every case can give alike."""
SLACK_S = 60
RATE = 256


class File(NamedTuple):
    name: str
    seconds: int
    channels: tuple[str, ...]
    seizures: int

    @property
    def n_bytes(self):
        return 256 * (1 + len(self.channels)) + 2 * RATE * len(self.channels) * self.seconds


def files_of(case, folder):
    """In order of time. chb24 has no clock times, and its files are taken to last an hour."""
    channels, layouts, clocks = [], {}, defaultdict(list)
    for key, value, _ in read_fields(folder / DATABASE.published_list(case)):
        if key == "channel 1":
            channels = []
        if key.startswith("channel "):
            channels.append(value)
        elif key == FILE_NAME:
            name = value.removesuffix(".edf")
            layouts[name] = tuple(channels)
        elif key in ("file start time", "file end time"):
            hour, minute, second = map(int, value.split(":"))
            clocks[name].append(3600 * hour + 60 * minute + second)
    files = []
    for name, seizures in DATABASE.catalog.items():
        if DATABASE.case_of(name) == case:
            start, end = clocks.get(name, (0, 3600))
            layout = layouts.get(name, tuple(channels))
            files.append(File(name, (end - start) % 86_400, layout, seizures))
    return files


def four_hours(alike):
    """Four hours of these files of one length, or none if they cannot give that.

    Half of them, rounded up, are those with most seizures, if there are so many. The others are
    seizure-free, and evenly spread over the stay.
    """
    count = round(CASE_S / alike[0].seconds)
    with_seizures = sorted((file for file in alike if file.seizures), key=lambda f: -f.seizures)
    without = [file for file in alike if not file.seizures]
    n_with = min(count - count // 2, len(with_seizures))
    n_without = count - n_with
    fits = abs(count * alike[0].seconds - CASE_S) <= SLACK_S
    if not fits or len(without) < n_without:
        return []
    spread = [without[(2 * n + 1) * len(without) // (2 * n_without)] for n in range(n_without)]
    return [file for file in alike if file in with_seizures[:n_with] + spread]


def choose(folder):
    """Each case's files share their length and channels. Of equals, the earliest are taken."""
    chosen = []
    for case in dict.fromkeys(map(DATABASE.case_of, DATABASE.catalog)):
        groups = defaultdict(list)
        for file in files_of(case, folder):
            groups[file.seconds, file.channels].append(file)
        offers = map(four_hours, groups.values())
        chosen += max(offers, key=lambda files: sum(file.seizures for file in files))
    return chosen


def digest_of(records, folder):
    """What `contents` must be in a run that read the publisher's copies of these records."""
    sums = read_sums(folder / SUMS)
    return contents_digest(
        (name, DATABASE.patient_of(DATABASE.case_of(name)), sums[DATABASE.published_name(name)])
        for name in records
    )


def main(folder):
    files = choose(folder)
    names = [file.name for file in files]
    print(textwrap.fill(", ".join(names) + ",", 100, initial_indent="  ", subsequent_indent="  "))
    print(f"{len(files)} files, {sum(file.seizures for file in files)} seizures")
    print(f"{sum(file.seconds for file in files) / 3600:.1f} hours")
    print(f"{sum(file.n_bytes for file in files) / 1e9:.2f} GB")
    print("standard_small:", digest_of(names, folder))
    print("standard:", digest_of(DATABASE.catalog, folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
