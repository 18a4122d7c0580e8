"""EDF files for tests, written by edfio so that they owe nothing to our reader."""

import datetime
from pathlib import Path

import edfio
import numpy as np

MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "nV": 1e-3}


def write_edf(
    path,
    samples_uv,
    rate,
    labels,
    *,
    unit="uV",
    annotations=None,
    start=datetime.time(0, 0, 0),
    record_s=None,
    record_onsets=None,
):
    """Write EDF, or BDF if the path ends so, and return the path.

    `rate` and `unit` are one value, or one for each channel. `annotations` are (onset, duration,
    text). `record_onsets` gives each record's start in seconds, and makes the file EDF+D.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    is_bdf = path.suffix.lower() == ".bdf"
    file_type, signal_type = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    rates, units = (np.broadcast_to(value, len(labels)).tolist() for value in (rate, unit))
    signals = [
        signal_type(
            np.asarray(row, dtype=float) / MICROVOLTS_IN.get(row_unit, 1),
            row_rate,
            label=label,
            physical_dimension=row_unit,
        )
        for row, row_rate, row_unit, label in zip(samples_uv, rates, units, labels, strict=True)
    ]
    # In EDF+D a placeholder makes room for the lists that are written afterwards.
    marks = annotations if record_onsets is None else [(0, None, "x" * 200)]
    if marks is not None:
        marks = [edfio.EdfAnnotation(*mark) for mark in marks]
    file_type(signals, starttime=start, data_record_duration=record_s, annotations=marks).write(
        path
    )
    if record_onsets is not None:
        _make_discontinuous(path, record_onsets, annotations or (), 3 if is_bdf else 2)
    return path


def write_noise(path, seconds=20, labels=("C3-P3", "C4-P4"), rate=32, **options):
    """A small file for tests in which the samples do not matter."""
    samples = np.random.default_rng(0).normal(0, 30, (len(labels), round(seconds * rate)))
    return write_edf(path, samples, rate, labels, **options)


def write_run(
    root,
    subject="01",
    run=1,
    events="trial_type|20,15,seizure",
    channels=None,
    kind="eeg",
    **options,
):
    """A minute in BIDS. In the tables | ends a row, a comma ends a cell, and ; is a comma.

    `events` begins with the columns that follow onset and duration. `channels` has no header.
    """
    stem = root / f"sub-{subject}" / kind / f"sub-{subject}_task-x_run-{run}"
    path = write_noise(f"{stem}_{kind}.edf", 60, **options)
    for name, head, text in [
        ("events", "onset,duration,", events),
        ("channels", "name,type,status|", channels),
    ]:
        if text is not None:
            table = f"{head}{text}|".translate(str.maketrans("|,;", "\n\t,"))
            Path(f"{stem}_{name}.tsv").write_text(table, encoding="utf-8")
    return path


def patch(path, at, value, width=8):
    """Overwrite a field of the header."""
    content = bytearray(path.read_bytes())
    content[at : at + width] = (value if isinstance(value, bytes) else value.encode()).ljust(width)
    path.write_bytes(content)


def _make_discontinuous(path, onsets, annotations, width):
    content = bytearray(path.read_bytes())
    n_signals = int(content[252:256])
    last_size = 256 + 216 * n_signals + 8 * (n_signals - 1)
    room = width * int(content[last_size : last_size + 8])
    data_start = 256 * (n_signals + 1)
    assert int(content[236:244]) == len(onsets)
    record_bytes = (len(content) - data_start) // len(onsets)
    content[196:197] = b"D"
    for record, onset in enumerate(onsets):
        lists = f"{onset:+}\x14\x14\0"
        for time, duration, text in annotations if record == 0 else ():
            timing = f"{time:+}" if duration is None else f"{time:+}\x15{duration}"
            lists += f"{timing}\x14{text}\x14\0"
        assert len(lists.encode()) <= room
        end = data_start + (record + 1) * record_bytes
        content[end - room : end] = lists.encode().ljust(room, b"\0")
    path.write_bytes(content)
