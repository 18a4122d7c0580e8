"""Raise an alarm in each second whose amplitude is over three times the recording's median."""

import sys
from pathlib import Path

import edfio
import numpy as np

edf = edfio.read_edf(sys.argv[1])
spread = np.mean([s.data.reshape(edf.num_data_records, -1).std(axis=1) for s in edf.signals], 0)
loud = np.flatnonzero(spread > 3 * np.median(spread)) * edf.data_record_duration
rows = [f"{onset}\t{edf.data_record_duration}\tsz" for onset in loud]
rows = rows or [f"0\t{edf.duration}\tbckg"]
Path(sys.argv[2]).write_text("\n".join(["onset\tduration\teventType", *rows]))
