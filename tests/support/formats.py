"""BrainVision, EEGLAB, FIF and Persyst files for tests. Marks are (onset, duration, text)."""

from datetime import UTC, datetime

import mne
import numpy as np
from scipy.io import savemat

START = datetime(2001, 3, 2, 10, 0, 0, tzinfo=UTC)


def write_brainvision(path, samples_uv, rate, labels, marks=(), *, unit="µV", data=None):
    data, markers = path.with_name(data or f"{path.stem}.eeg"), path.with_suffix(".vmrk")
    path.parent.mkdir(parents=True, exist_ok=True)
    data.write_bytes(
        (np.asarray(samples_uv).T / {"mV": 500}.get(unit, 0.5)).astype("<f4").tobytes()
    )
    common = ["[Common Infos]", "Codepage=UTF-8", f"DataFile={data.name}"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0", *common,
        f"MarkerFile={markers.name}", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(labels)}", f"SamplingInterval={1e6 / rate}",
        "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "[Channel Infos]",
        *(f"Ch{n}={label},,0.5,{unit}" for n, label in enumerate(labels, 1)),
        "[Coordinates]", *(f"Ch{n}=0,0,0" for n in range(1, len(labels) + 1)),
    ]  # fmt: skip
    listed = [
        "Brain Vision Data Exchange Marker File, Version 1.0", *common, "[Marker Infos]",
        f"Mk1=New Segment,,1,1,0,{START:%Y%m%d%H%M%S%f}",
        *(
            f"Mk{n}=Comment,{text},{round(onset * rate) + 1},{max(round(length * rate), 1)},0"
            for n, (onset, length, text) in enumerate(marks, 2)
        ),
    ]  # fmt: skip
    path.write_text("\n".join(header) + "\n", encoding="utf-8")
    markers.write_text("\n".join(listed) + "\n", encoding="utf-8")
    return path


def write_eeglab(path, samples_uv, rate, labels, marks=(), *, embedded=False):
    samples = np.asarray(samples_uv, dtype="<f4")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not embedded:
        path.with_suffix(".fdt").write_bytes(samples.T.tobytes())
    events = [(text, onset * rate + 1.0, float(length * rate)) for onset, length, text in marks]
    fields = {
        "data": samples if embedded else path.with_suffix(".fdt").name,
        "nbchan": len(labels), "pnts": samples.shape[1], "trials": 1, "srate": float(rate),
        "chanlocs": np.array([(label,) for label in labels], dtype=[("labels", "O")]),
        "event": np.array(events, dtype=[("type", "O"), ("latency", "O"), ("duration", "O")]),
    }  # fmt: skip
    savemat(path, fields, appendmat=False)
    return path


def write_fif(path, samples_uv, rate, labels, marks=(), *, types="eeg", bads=(), **saving):
    """Its first sample lies 7 s into the measurement, as after a crop."""
    info = mne.create_info(list(labels), rate, types)
    info["bads"] = list(bads)
    raw = mne.io.RawArray(np.asarray(samples_uv) * 1e-6, info, 7 * rate, verbose="error")
    raw.set_meas_date(START)
    if marks:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
    path.parent.mkdir(parents=True, exist_ok=True)
    raw.save(path, overwrite=True, verbose="error", **saving)
    return path


def write_persyst(path, samples_uv, rate, labels, marks=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    digital = np.round(np.asarray(samples_uv).T / 0.001).astype("<i4")
    path.with_suffix(".dat").write_bytes(digital.tobytes())
    lines = [
        "[FileInfo]", f"File={path.stem}.dat", "FileType=Interleaved", f"SamplingRate={rate}",
        "HeaderLength=0", "Calibration=0.001", f"WaveformCount={len(labels)}", "DataType=7",
        "[ChannelMap]", *(f"{label}-Ref={n}" for n, label in enumerate(labels, 1)),
        "[Patient]", "First=Ann", "Last=Lee", "Sex=f", "Hand=r", "ID=P7", "BirthDate=01/02/80",
        f"TestDate={START:%m/%d/%Y}", f"TestTime={START:%H:%M:%S}",
        "[Comments]", *(f"{onset},{length},0,65536,{text}" for onset, length, text in marks),
    ]  # fmt: skip
    path.write_text("\r\n".join(lines) + "\r\n", encoding="utf-8")
    return path
