"""Packs that a test alters by hand, starting from the stored sample."""

import json
import zipfile
from pathlib import Path

from seizurebench.report.analysis.report import build_report
from seizurebench.sharing.pack_file import column_bytes, table_of
from seizurebench.sharing.sources import Sources

SAMPLE = Path(__file__).parents[1] / "stored" / "v3" / "pack.zip"
"""line_length and moments, on three simulated patients with two recordings of 60 s each."""


def altered(path, change=lambda run, table: None, author="Eve", **top):
    """The sample's run of moments. `change` edits it in place, or returns another table."""
    with zipfile.ZipFile(SAMPLE) as sample:
        manifest = json.loads(sample.read("pack.json"))
        run, table = manifest["runs"][1], table_of(sample.read("predictions/1.bin")).copy()
    returned = change(run, table)
    table = returned if hasattr(returned, "columns") else table
    manifest |= {"author": author, "runs": [run | {"rows": len(table)}], **top}
    return zipped(
        path, {"pack.json": json.dumps(manifest), "predictions/0.bin": column_bytes(table)}
    )


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def report_of(*paths):
    sources = Sources([], {})
    sources.add_packs(paths)
    return build_report([], sources.runs(), sources.unfinished)
