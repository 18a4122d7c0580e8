"""The parabolic paper on its own 33 seizures: python docs/parabolic_seizures.py DATA WORKDIR

DATA holds chbmit-seizures/, whose sourcedata/origin.tsv names the record of each clip.
"""

import csv
import sys
from pathlib import Path

from seizurebench.cli import main
from seizurebench.config.catalog import Catalog
from seizurebench.config.compose import Composer
from seizurebench.datasets import bids
from seizurebench.datasets.preparation.channels import pick
from seizurebench.datasets.preparation.epochs import excerpt
from seizurebench.methods.parabolic import Parabolic
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.verdicts import OTHER_DATA
from seizurebench.report.output.text import markdown_table
from seizurebench.report.tables.cells import Table


def papers_choice():
    """The records of the paper's Table 1, and its 23 channels."""
    experiment = Composer(Catalog.discover()).shipped(["experiment=paper_parabolic"])["experiment"]
    return experiment["chbmit"]["records"], experiment["chbmit"]["channels"]


def own_seizures(data, workdir):
    """A BIDS folder of links to the clips of the paper's records."""
    source, folder = data.resolve() / "chbmit-seizures", workdir / "chbmit-33-seizures"
    records, _ = papers_choice()
    with (source / "sourcedata" / "origin.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    origins = {row["clip"]: row["origin"].partition(".edf")[0] for row in rows}
    if lacking := set(records) - set(origins.values()):
        raise SystemExit(f"{source} lacks {', '.join(sorted(lacking))}")
    for file in source.glob("sub-*/**/sub-*_*.*"):
        if origins.get(file.name.rpartition("_")[0]) in records:
            link = folder / file.relative_to(source)
            link.parent.mkdir(parents=True, exist_ok=True)
            link.unlink(missing_ok=True)
            link.symlink_to(file)
    return folder


def run_words(data, workdir):
    """What follows `seizurebench run` for the paper's experiment, with controls that follow."""
    return [
        "experiment=paper_parabolic",
        "dataset=bids",
        f"dataset.path={own_seizures(data, workdir)}",
        f"dataset.channels=[{','.join(papers_choice()[1])}]",
        "+protocol.controls=after",
        f"workdir={workdir}",
    ]


def seizure_rows(data, workdir):
    """The seizure rows of Tables 2 and 3, from whole seizures, where the run shortens long ones."""
    _, channels = papers_choice()
    seizures = [
        excerpt(pick(recording, channels), start, end - start, seizure=True)
        for recording in bids.load(own_seizures(data, workdir)).recordings
        for start, end in recording.seizures
    ]
    ours = Parabolic(examples="epoch").describe(seizures).metrics
    paper = next(
        read_paper
        for read_paper in read_papers(Catalog.discover())
        if read_paper.method == "parabolic"
    )
    rows = []
    for claim in paper.claims():
        metric, origin = claim.column.metric, claim.table.origin
        if origin in ("Table 2", "Table 3") and metric in ours:
            name = metric.rpartition("/")[2].replace("_", " ")
            rows.append([origin, name, f"{claim.value:.5g}", f"{ours[metric]:.5g}", OTHER_DATA])
    note = (
        f"The paper's {len(seizures)} seizures, whole: {sum(s.duration_s for s in seizures):,.0f} "
        f"s of {len(channels)} channels. This copy is clipped, mostly at ±800 µV."
    )
    header = ["Source", "Number", "Published", "Ours", "Verdict"]
    return Table("parabolic: the fit to the paper's own seizures", header, rows, [note])


if __name__ == "__main__":
    folders = [Path(argument) for argument in sys.argv[1:]]
    print(markdown_table(seizure_rows(*folders)))
    sys.exit(main(["run", *run_words(*folders)]))
