"""Write docs/results.md and the README's table: python docs/make_results.py DATA WORKDIR

DATA holds the folders that INTRODUCTION lists. Runs that WORKDIR has finished are not repeated.
"""

import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import parabolic_seizures

from seizurebench.cli import main
from seizurebench.config.catalog import Catalog
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import build_report
from seizurebench.report.analysis.runs import read_runs
from seizurebench.report.analysis.verdicts import NOT_RUN, OTHER_DATA
from seizurebench.report.output.text import escaped, markdown_table
from seizurebench.report.tables.cells import Table, number
from seizurebench.report.tables.main import headline_table, sweep_table
from seizurebench.report.tables.papers import gap_tables, verdict_table
from seizurebench.report.tables.rankings import ranking_table
from seizurebench.tracking.store import Store

JOINED = ("chbmit-clips", "chbmit-seizures", "siena-clips", "resting")
METHODS = "method=adaptive,parabolic,envelope,cascade,cascade_svm,moments,shoeb"
BY_PERSON = ["protocol=kfold10", "protocol.unit=patient", "protocol.folds=5"]
ON_PIECES = (
    "experiment=ablation_parabolic,ablation_envelope,ablation_cascade,ablation_cascade_stumps"
)
SMOTE = ["experiment=ablation_envelope_smote", "protocol.folds=3"]
ON_BONN = "experiment=paper_moments,ablation_moments,ablation_moments_noise,ablation_moments_sets"
SHAPED_CONVNET = ("chb01", "chb03", "chb05", "PN00", "PN03", "PN06", "PN09")
TIMES_AND_IDS = ("Run", "real time", "Training", "Leader")
OF_SINGLE_FILES = re.compile(r"withheld|linked ears|sub-\d+_|more notes")
AUROC = "patient/auroc"
HALVES = ("who shaped it", "others")

INTRODUCTION = """\
# Results

`make results DATA=FOLDER` writes this page. **Nothing here is a result on the full CHB-MIT or Siena
recordings.** The main results are on `pieces`, the one set at hand in which nothing but the signal
tells the class. Each piece is all seizure or all background and lasts 30 s. So the pieces say nothing
about false alarms, about how soon a seizure is found, or about seizures under 30 s. Their background
comes from the first minutes of records, and so cannot stand for a day and a night.

Brackets are 95% intervals; see [comparing methods](comparing.md). The seed is 0 unless
a table counts seeds. Another kind of processor can change the third decimal. [The data](#the-data) are
described at the end.
"""  # noqa: E501

DATA = """\
## The data

Most sets are excerpts that others have published on GitHub. Seizure times are those of the original
datasets' own clinical annotators.

| Folder | Exactly what it is | Copy: repository and commit |
|---|---|---|
| `pieces` | 188 pieces of 30 s from chb01-05 and 7 Siena patients: 76 within seizures, at most two of each, and 112 from first minutes of records. All have the same 14 bipolar pairs at 128 Hz, clipped at ±800 µV | Cut from `chbmit-seizures`, `chbmit-interictal` and `siena-clips` |
| `chbmit-seizures` | 94 seizures of 16 patients at full montage, each from its onset and with up to 60 s of what follows. The copy is clipped, mostly at ±800 µV | ocakgun/low-power-epilepsy-detection, d1b68b8 |
| `chbmit-interictal` | The first minute of 36 seizure-free records of chb01-05 | phcs971/bionica_neuropoints, dc2d653 |
| `siena-clips` | 20 seizures from their onset and 20 first minutes of a record, of 7 patients. 17 referential channels at 256 Hz | liruixinxinxin/sienawork, 89553ee |
| `chbmit-clips` | 38 seizures of 8 patients, each with about 70 s before it. All are in `chbmit-seizures` too. Two channels, low-passed at 30 Hz and resampled to 250 Hz by the copy's maker, who also chose the records | liruixinxinxin/epilepsy_complete, f5f28dd |
| `resting` | 4.7 h of 31 adults, awake and at rest, in 19 channels at 128 Hz. Taken for seizure-free because of its source. About a dozen files hold a steady tone of 4-6 Hz, probably from a machine | vedarthv/GNN_EEG, 548c1bb |
| `long` | One channel of an hour of chb01, and of two whole Siena records of one patient | We have no record of the commits |
| `bonn` | The complete sets: 100 segments of 23.6 s each. Z against S, unless a row says otherwise | The official files: `seizurebench data fetch bonn` |

| Original | Credit and terms |
|---|---|
| CHB-MIT | Shoeb 2009, PhysioNet, doi:10.13026/C2K01R, ODC-By 1.0 |
| Siena | Detti 2020, PhysioNet, doi:10.13026/5d4a-j060, CC BY 4.0 |
| Resting EEG | Mumtaz 2016, figshare, doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0 |
| Bonn | Andrzejak et al. 2001, Phys. Rev. E 64, 061907; for research and education only |
"""  # noqa: E501

SHORTCUT = """\
Here `chbmit-clips`, `chbmit-seizures`, `siena-clips` and `resting` are joined and split by person into
five folds. That looks like an honest test, and it is not. Most seizure files start at the onset, the
minute after a seizure often stands in a file of its own and counts as background, and nearly all
other background comes from people without epilepsy on another amplifier. The `blind` baseline reads no
EEG, yet it keeps up with the detectors. Do not quote these scores as results.
"""  # noqa: E501


def commands(data):
    pieces, resting = (["dataset=bids", f"dataset.path={data / n}"] for n in ("pieces", "resting"))
    parts = ",".join(str(data / name) for name in JOINED)
    from_pieces = ["protocol.train=bids", f"protocol.train.path={data / 'pieces'}"]
    return [
        [METHODS, *pieces, "protocol=patientwise", "seed=0,1,2"],
        [METHODS, *pieces, "protocol=kfold10"],
        [METHODS, *pieces, "protocol=kfold10,recordwise", "protocol.per_patient=true"],
        ["method=adaptive,cascade", "dataset=joined", f"dataset.parts=[{parts}]", *BY_PERSON],
        [METHODS, *resting, "protocol=crossdataset", *from_pieces],
        [METHODS, "dataset=bonn", "protocol=holdout"],
        [ON_BONN],
        [ON_PIECES, *pieces],
        [*SMOTE, "dataset=folder", f"dataset.path={data / 'long'}"],
        ["method=convnet,eegnet", *pieces, "protocol=patientwise"],
    ]


def run_everything(data, workdir):
    sweeps = [["-m", *words] for words in commands(data)]
    for words in (*sweeps, parabolic_seizures.run_words(data, workdir)):
        if main(["run", "--skip-finished", *words, "jobs=-1"]):
            raise SystemExit(f"this failed: seizurebench run {' '.join(words)}")


def without(table, *unwanted):
    """The table less some columns, and less the notes that say nothing here."""
    kept = [n for n, title in enumerate(table.header) if not any(w in title for w in unwanted)]
    notes = [note for note in table.notes if not OF_SINGLE_FILES.search(note)]
    rows = [[row[n] for n in kept] for row in table.rows]
    return Table(table.title, [table.header[n] for n in kept], rows, notes)


def finding(sweep):
    """Which changes moved the score by more than their interval allows for."""
    if not sweep.base.summary.scorecard.intervals:
        return "One patient with two seizures, under leaky folds: too few for an interval."
    on_papers_terms = sweep.base.summary.leakage == "leaky" or sweep.base.method == "moments"
    metric = "example/accuracy" if on_papers_terms else "patient/auroc"
    moved = {"Raised by": [], "Lowered by": [], "No clear change from": []}
    for variant in sweep.variants:
        low, high = variant.differences[metric].interval or (0, 0)
        kind = "Raised by" if low > 0 else "Lowered by" if high < 0 else "No clear change from"
        moved[kind].append(variant.change)
    said = " ".join(f"{kind} {'; '.join(changes)}." for kind, changes in moved.items() if changes)
    return f"Finding, on {metric}: {said}"


def shown(ranking, title, *unwanted):
    return replace(without(ranking_table(ranking), *TIMES_AND_IDS, *unwanted), title=title)


def ranking_on(report, dataset, protocol):
    (found,) = (
        ranking
        for ranking in report.rankings
        if ranking.dataset.partition(":chbmit")[0] == dataset
        and ranking.protocol.startswith(protocol)
        if "repeats" not in ranking.protocol
    )
    return found


def by_half(ranking, data):
    """Our own network was designed on some of these patients."""
    lines = (data / "pieces" / "participants.tsv").read_text(encoding="utf-8").splitlines()
    person = dict(line.split("\t") for line in lines)
    rows = []
    for run in ranking.runs:
        units = run.summary.scorecard.units.items()
        own = [(person[name] in SHAPED_CONVNET, metrics[AUROC]) for name, metrics in units]
        halves = [[value for shaped, value in own if shaped == half] for half in (True, False)]
        if run.method in ("convnet", "line_length"):
            rows.append([run.method, *(number(fmean(half)) for half in halves)])
    header = ["Method", *(f"The {len(h)} {who}" for h, who in zip(halves, HALVES, strict=True))]
    note = "All 12 patients shaped `adaptive`, so it has no such comparison."
    return Table("Patient AUROC, by who shaped convnet", header, rows, []), note


def sections(report, data, workdir):
    """Each section's title, and its tables and paragraphs."""
    pieces = ranking_on(report, "bids:pieces", "patientwise")
    main_table = shown(pieces, "The pieces, leaving one patient out", "under alarm")
    yield "On unseen patients", [main_table, *by_half(pieces, data)]
    compared = [gap for gap in report.gaps if len(gap.runs) > 1]
    tables = [without(t, "recording") if "pooled" in t.title else t for t in gap_tables(compared)]
    yield "The leakage gap, in balanced accuracy over each method's examples", tables
    joined = shown(ranking_on(report, "joined", "kfold10"), "Four sets joined", "alarm", "Balanced")
    yield "A shortcut, caught", [SHORTCUT, joined]
    crossed = ranking_on(report, "bids:resting", "crossdataset")
    title = "Trained on the pieces, and tested on people at rest"
    yield (
        "False alarms on other EEG, at the untuned threshold",
        [shown(crossed, title, "Beats", "best")],
    )
    yield "Bonn", [shown(ranking_on(report, "bonn", "holdout"), "Half of the segments held out")]
    earned = [
        verdict for verdict in report.verdicts if verdict.verdict not in (NOT_RUN, OTHER_DATA)
    ]
    note = "The other papers' data are private, or were at hand only in part."
    own_seizures = [
        verdict
        for verdict in report.verdicts
        if verdict.method == "parabolic" and verdict.metric.startswith("example/")
    ]
    yield (
        "Published numbers",
        [
            headline_table(report.headlines),
            verdict_table("On the paper's own data", earned, [note]),
            parabolic_seizures.seizure_rows(data, workdir),
            verdict_table("parabolic: its experiment, with controls that follow", own_seizures),
        ],
    )


def write_page(data, workdir):
    papers = read_papers(Catalog())
    runs, _ = read_runs(Store(workdir))
    ablations = [run for run in runs if (run.experiment or "").startswith("ablation")]
    main_runs = [
        run
        for run in runs
        if run not in ablations
        and ("(" not in run.labels["dataset"] or run.experiment == "paper_parabolic")
    ]
    report = build_report(papers, main_runs, [])
    parts = list(sections(report, data, workdir))
    tables = [
        replace(without(sweep_table(sweep), "real time"), notes=[finding(sweep)])
        for sweep in build_report(papers, ablations, []).sweeps
    ]
    parts.append(("Ablations, as differences from the first row", tables))
    text = [INTRODUCTION]
    for title, contents in parts:
        text.append(f"## {title}\n")
        text += [
            f"### {escaped(content.title)}\n\n{markdown_table(content)}"
            if isinstance(content, Table)
            else f"{content.strip()}\n"
            for content in contents
        ]
    Path(__file__).with_name("results.md").write_text("\n".join([*text, DATA]), encoding="utf-8")
    write_readme(report)


def write_readme(report):
    pieces = ranking_on(report, "bids:pieces", "patientwise")
    table = shown(pieces, "", "Seeds", "Pooled", "under alarm", "Input")
    path = Path(__file__).parents[1] / "README.md"
    text = path.read_text(encoding="utf-8")
    before, _, after = re.split(r"(?s)(?<=<!-- table: pieces -->\n)(.*?)(?=\n<!-- end)", text)
    text = f"{before}\n{markdown_table(replace(table, notes=[]))}{after}"
    path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    data, workdir = (Path(argument).resolve() for argument in sys.argv[1:])
    os.environ.update(SEIZUREBENCH_DATA=str(data), SEIZUREBENCH_WORKDIR=str(workdir))
    run_everything(data, workdir)
    write_page(data, workdir)
