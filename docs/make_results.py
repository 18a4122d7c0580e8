"""Write docs/results.md: python docs/make_results.py DATA WORKDIR

DATA holds bonn/, long/ and the folders in SETS. Runs that WORKDIR has finished are not repeated.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import parabolic_seizures

from seizurebench.cli import main
from seizurebench.config.catalog import Catalog
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import build_report
from seizurebench.report.analysis.runs import read_runs
from seizurebench.report.analysis.verdicts import NOT_RUN, OTHER_DATA
from seizurebench.report.output.text import escaped, markdown_table
from seizurebench.report.tables.cells import Table
from seizurebench.report.tables.main import sweep_table
from seizurebench.report.tables.papers import gap_tables, verdict_table
from seizurebench.report.tables.rankings import part_table, ranking_table
from seizurebench.tracking.store import Store

SETS = ("chbmit-clips", "chbmit-seizures", "siena-clips", "resting")
METHODS = "method=adaptive,parabolic,envelope,cascade,cascade_svm,moments"
BY_PERSON = ["protocol=kfold10", "protocol.unit=patient", "protocol.folds=5"]
BUDGET = "alarms.budget_per_day=12"
ON_CLIPS = (
    "experiment=ablation_parabolic,ablation_envelope,ablation_cascade,ablation_cascade_stumps"
)
SMOTE = ["experiment=ablation_envelope_smote", "protocol.folds=3"]
ON_BONN = "experiment=paper_moments,ablation_moments,ablation_moments_noise,ablation_moments_sets"

INTRODUCTION = """\
# Results

`make results DATA=FOLDER` writes this page, with seed 0. **Nothing here is a result on the full
CHB-MIT or Siena recordings.** The background on which false alarms are counted is short, awake and
mostly from another source than the seizures. Long clinical recordings, with sleep and artefacts, will
raise more. Another kind of processor rounds differently, which can change the third decimal.

| Data | Exactly what they are | Credit |
|---|---|---|
| `bonn` | The complete sets: 100 segments of 23.6 s each. Z against S, unless a row says otherwise | Andrzejak et al. 2001, Phys. Rev. E 64, 061907 |
| `chbmit-clips` | 38 seizures of 8 CHB-MIT patients, each with about 70 s before it. Two channels, low-passed at 30 Hz and resampled to 250 Hz by a third party, who also chose the records | Shoeb 2009, PhysioNet, doi:10.13026/C2K01R, ODC-By 1.0 |
| `chbmit-seizures` | 94 seizures of 16 CHB-MIT patients at full montage, each with up to 60 s of what follows it, so the background is post-ictal. A third party clipped the samples, mostly at ±800 µV. Its people and seizures overlap with those of `chbmit-clips` | The same |
| `siena-clips` | 20 seizures from their onset and 20 first minutes of a record, of 7 Siena patients. 17 referential channels at 256 Hz | Detti 2020, PhysioNet, doi:10.13026/5d4a-j060, CC BY 4.0 |
| `long` | One channel of an hour of chb01, and of two whole Siena records of one patient | CHB-MIT and Siena, as above |
| `resting` | 4.7 h of 31 adults, awake and at rest, in 19 channels at 128 Hz. Taken for seizure-free because of its source | Mumtaz 2016, figshare, doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0 |

Seizure times are those of the datasets' own clinical annotators. Brackets are 95% intervals; see
[protocols and metrics](protocols-and-metrics.md). Half of the people shaped `adaptive` and `convnet`.
[The former's page](methods/adaptive.md) gives its scores on the others.
"""  # noqa: E501

JOINED = (
    f"The four sets are joined and split by person, into five folds, with {BUDGET}. "
    "Sensitivity at 12 a day is "
    "read from the test data's curve, so it is the best that one threshold could have done. "
    "Seizures found and false alarms are what each fold's choice, made on its training data, gave. "
    "Methods that need the same channels everywhere get C3-P3 and C4-P4 at 128 Hz."
)
TIMES_AND_IDS = ("Run", "real time", "Training")


def commands(data):
    clips, seizures, siena, resting = (["dataset=bids", f"dataset.path={data / n}"] for n in SETS)
    joined = ["dataset=joined", f"dataset.parts=[{','.join(str(data / name) for name in SETS)}]"]
    from_siena = ["protocol.train=bids", f"protocol.train.path={data / 'siena-clips'}"]
    return [
        [METHODS, *joined, *BY_PERSON, BUDGET],
        ["method=convnet,eegnet", *joined, *BY_PERSON, BUDGET],
        [METHODS, *resting, "protocol=crossdataset", *from_siena],
        [METHODS, *clips, "protocol=kfold10,patientwise"],
        [METHODS, *clips, "protocol=kfold10,recordwise", "protocol.per_patient=true"],
        [METHODS, *seizures, "protocol=kfold10,patientwise"],
        [METHODS, *siena, "protocol=patientwise"],
        [METHODS, "dataset=bonn", "protocol=holdout"],
        [ON_BONN],
        [ON_CLIPS, *clips],
        [*SMOTE, "dataset=folder", f"dataset.path={data / 'long'}"],
    ]


def run_everything(data, workdir):
    sweeps = [["-m", *words] for words in commands(data)]
    for words in (*sweeps, parabolic_seizures.run_words(data, workdir)):
        if main(["run", "--skip-finished", *words, "jobs=-1"]):
            raise SystemExit(f"this failed: seizurebench run {' '.join(words)}")


def without(table, *unwanted):
    """The table less some columns, and less the notes that say nothing here."""
    kept = [n for n, title in enumerate(table.header) if not any(w in title for w in unwanted)]
    notes = [note for note in table.notes if "withheld" not in note and "linked ears" not in note]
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


def sections(report, data, workdir):
    def shown(ranking):
        return without(ranking_table(ranking), *TIMES_AND_IDS)

    (joined,) = (each for each in report.rankings if each.dataset.startswith("joined"))
    table = replace(shown(joined), title="The four sets joined, on unseen people")
    by_part = replace(
        without(part_table(joined), "seconds", "Pooled", "under alarm"), title="The same, by part"
    )
    yield (
        "Seizures found, and false alarms",
        [replace(table, notes=[JOINED, *table.notes]), by_part],
    )
    crossed = [each for each in report.rankings if each.protocol.startswith("crossdataset")]
    yield "False alarms on other EEG, at the untuned threshold", map(shown, crossed)
    alone = [
        ranking
        for ranking in report.rankings
        if ranking.protocol == "patientwise"
        or (ranking.dataset, ranking.protocol) == ("bonn", "holdout")
    ]
    yield "Each set alone", map(shown, alone)
    compared = [gap for gap in report.gaps if len(gap.runs) > 1]
    tables = [without(t, "recording") if "pooled" in t.title else t for t in gap_tables(compared)]
    yield "The leakage gap, in balanced accuracy over each method's examples", tables
    earned = [each for each in report.verdicts if each.verdict not in (NOT_RUN, OTHER_DATA)]
    note = "The other papers' data are private, or were at hand only in part."
    own_seizures = [
        each
        for each in report.verdicts
        if each.method == "parabolic" and each.metric.startswith("example/")
    ]
    yield (
        "Published numbers",
        [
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
    parts = list(sections(build_report(papers, main_runs, []), data, workdir))
    tables = [
        replace(without(sweep_table(sweep), "real time"), notes=[finding(sweep)])
        for sweep in build_report(papers, ablations, []).sweeps
    ]
    parts.append(("Ablations, as differences from the first row", tables))
    text = [INTRODUCTION]
    for title, tables in parts:
        text.append(f"## {title}\n")
        text += [f"### {escaped(table.title)}\n\n{markdown_table(table)}" for table in tables]
    page = "\n".join(text).replace(f" [{BUDGET}]", "")  # The text says it once for all rows.
    Path(__file__).with_name("results.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    data, workdir = (Path(each).resolve() for each in sys.argv[1:])
    os.environ.update(SEIZUREBENCH_DATA=str(data), SEIZUREBENCH_WORKDIR=str(workdir))
    run_everything(data, workdir)
    write_page(data, workdir)
