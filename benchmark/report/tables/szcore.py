"""SzCORE's published results on a ranking's dataset."""

from seizurebench.report.analysis.rankings import Ranking
from seizurebench.report.analysis.szcore import published, results_beside
from seizurebench.report.tables.cells import Table, number_cell

RATE_NAME = "False alarms a day of recording, mean over patients"


def szcore_note() -> str:
    return (
        f"Published on SzCORE's own conversion of the whole dataset. Source: {published().credit}."
    )


def szcore_table(ranking: Ranking) -> Table:
    rows = [
        [
            each.name,
            number_cell(each.sensitivity),
            number_cell(each.fp_per_day, digits=1),
            "yes" if each.trained_on_it else "no",
        ]
        for each in results_beside(ranking)
    ]
    dataset = ranking.runs[0].summary.config["dataset"]["name"]
    header = ["Detector", "Event sensitivity", RATE_NAME, "Declared as trained on it"]
    return Table(f"SzCORE's published results on {dataset}", header, rows, [szcore_note()])
