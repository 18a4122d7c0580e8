"""Write docs/results.md: python docs/make_results.py DATA WORKDIR

DATA holds bonn/, chbmit-clips/ and siena-clips/. Runs that WORKDIR has cached are not repeated.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

from seizurebench.cli import main
from seizurebench.config.catalog import Catalog
from seizurebench.report.analysis.papers import read_papers
from seizurebench.report.analysis.report import build_report
from seizurebench.report.analysis.runs import read_runs
from seizurebench.report.analysis.verdicts import NOT_RUN, OTHER_DATA
from seizurebench.report.output.text import escaped, markdown_table
from seizurebench.report.tables.cells import Table
from seizurebench.report.tables.main import ranking_table, sweep_table
from seizurebench.report.tables.papers import gap_tables, verdict_table
from seizurebench.tracking.store import Store

METHODS = "method=adaptive,parabolic,envelope,cascade,cascade_svm,moments"
PAPERS = "experiment=paper_parabolic,paper_envelope,paper_cascade,paper_moments"
ON_CLIPS = (
    "experiment=ablation_parabolic,ablation_envelope,ablation_envelope_smote,ablation_cascade"
)
GAP = ["protocol=kfold10,recordwise", "protocol.per_patient=false,true"]
"""A leaky and an honest split of the same windows, for pooled models and for patients' own."""
ON_BONN = "experiment=paper_moments,ablation_moments,ablation_moments_noise,ablation_moments_sets"

INTRODUCTION = """\
# Results

`make results DATA=FOLDER` writes this page, with seed 0. **Nothing here is a result on the full
CHB-MIT or Siena recordings.** The clips are about half seizure, so they say nothing of false alarms,
and event scores on them flatter every method. Both are left out of this page.
Another kind of processor rounds differently, which can change the third decimal.

| Data | Exactly what they are | Credit |
|---|---|---|
| `bonn` | The complete sets: 100 segments of 23.6 s each. Z against S, unless a row says otherwise | Andrzejak et al. 2001, Phys. Rev. E 64, 061907 |
| `chbmit-clips` | 38 seizures of 8 CHB-MIT patients, each with about 70 s before it. Two channels, low-passed at 30 Hz and resampled to 250 Hz by a third party, who also chose the records | Shoeb 2009, PhysioNet, doi:10.13026/C2K01R, ODC-By 1.0 |
| `siena-clips` | 20 seizures from their onset and 20 first minutes of a record, of 7 Siena patients. 17 referential channels at 256 Hz | Detti 2020, PhysioNet, doi:10.13026/5d4a-j060, CC BY 4.0 |

Seizure times are those of the datasets' own clinical annotators. Brackets are 95% intervals; see
[protocols and metrics](protocols-and-metrics.md). Half of the clips' patients shaped `adaptive`, and
[its page](methods/adaptive.md) gives its scores on the others.
"""  # noqa: E501


def run_everything(data):
    commands = [[METHODS, "dataset=bonn", "protocol=holdout"], [ON_BONN]]
    for name in ("chbmit-clips", "siena-clips"):
        clips = ["dataset=bids", f"dataset.path={data / name}"]
        commands += [[METHODS, *clips, "protocol=patientwise"], [PAPERS, *clips]]
        commands.append([METHODS, *clips, *GAP])
    commands.append([ON_CLIPS, "dataset=bids", f"dataset.path={data / 'chbmit-clips'}"])
    for words in commands:
        if main(["run", "-m", *words, "jobs=-1"]):
            raise SystemExit(f"this failed: seizurebench run -m {' '.join(words)}")


def without(table, *unwanted):
    """The table less some columns, and less the notes on event scores."""
    kept = [n for n, title in enumerate(table.header) if not any(w in title for w in unwanted)]
    notes = [note for note in table.notes if "withheld" not in note]
    rows = [[row[n] for n in kept] for row in table.rows]
    return Table(table.title, [table.header[n] for n in kept], rows, notes)


def finding(sweep):
    """Which changes moved the score by more than their interval allows for."""
    on_papers_terms = sweep.base.summary.leakage == "leaky" or sweep.base.method == "moments"
    metric = "example/accuracy" if on_papers_terms else "second/auroc"
    moved = {"Raised by": [], "Lowered by": [], "No clear change from": []}
    for variant in sweep.variants:
        low, high = variant.differences[metric].interval or (0, 0)
        kind = "Raised by" if low > 0 else "Lowered by" if high < 0 else "No clear change from"
        moved[kind].append(variant.change)
    said = " ".join(f"{kind} {'; '.join(changes)}." for kind, changes in moved.items() if changes)
    return f"Finding, on {metric}: {said}"


def sections(report):
    shown = [
        ranking
        for ranking in report.rankings
        if ranking.protocol == "patientwise"
        or (ranking.dataset, ranking.protocol) == ("bonn", "holdout")
    ]
    yield (
        "Methods compared",
        [without(ranking_table(r), "Event", "Run", "real time") for r in shown],
    )
    compared = [gap for gap in report.gaps if len(gap.runs) > 1]
    yield "The leakage gap, in balanced accuracy over each method's examples", gap_tables(compared)
    earned = [each for each in report.verdicts if each.verdict not in (NOT_RUN, OTHER_DATA)]
    note = "The other papers' data are private or were not at hand, so their numbers are untested."
    yield "Published numbers", [verdict_table("On the paper's own data", earned, [note])]


def write_page(workdir):
    papers = read_papers(Catalog())
    runs, _ = read_runs(Store(workdir))
    ablations = [run for run in runs if (run.experiment or "").startswith("ablation")]
    main_runs = [
        run for run in runs if run not in ablations and run.labels["dataset"].count("(") == 0
    ]
    parts = list(sections(build_report(papers, main_runs, [])))
    tables = [
        replace(without(sweep_table(sweep), "event/"), notes=[finding(sweep)])
        for sweep in build_report(papers, ablations, []).sweeps
    ]
    parts.append(("Ablations, as differences from the first row", tables))
    text = [INTRODUCTION]
    for title, tables in parts:
        text.append(f"## {title}\n")
        text += [f"### {escaped(table.title)}\n\n{markdown_table(table)}" for table in tables]
    Path(__file__).with_name("results.md").write_text("\n".join(text), encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    data, workdir = (Path(each).resolve() for each in sys.argv[1:])
    os.environ.update(SEIZUREBENCH_DATA=str(data), SEIZUREBENCH_WORKDIR=str(workdir))
    run_everything(data)
    write_page(workdir)
