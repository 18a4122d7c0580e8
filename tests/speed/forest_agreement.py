"""Score the three forests patient-wise on real recordings, over five seeds.

    python tests/speed/forest_agreement.py FOLDER [FOLDER ...]

Each folder is a BIDS data set. A cell is the mean and the deviation over the seeds. The gap
is the mean absolute difference between a run's scores and the exact forest's with another seed.
"""

import argparse
import itertools
import tempfile

import numpy as np

from seizurebench.api import evaluate

SEEDS = range(5)
METRICS = ("example/auroc", "example/sensitivity", "example/specificity")


def spread(values):
    return f"{np.mean(values):.3f} ± {np.std(values, ddof=1):.3f}"


def compare(folder, method, trees, workdir):
    keys = {"dataset.path": folder, "method.trees": trees, "workdir": workdir, "jobs": -1}
    scores = {}
    for forest in ("exact", "auto", "fast"):
        runs = [
            evaluate(method, "bids", overrides=keys | {"method.forest": forest, "seed": seed})
            for seed in SEEDS
        ]
        scores[forest] = [run.predictions["score"].to_numpy() for run in runs]
        pairs = itertools.permutations(SEEDS, 2)
        gaps = [np.abs(scores[forest][a] - scores["exact"][b]).mean() for a, b in pairs]
        cells = [spread([run.metrics.value[name] for run in runs]) for name in METRICS]
        fit_s = np.mean([run.metrics.value["time/fit_s"] for run in runs])
        row = [folder, method, forest, *cells, spread(gaps), f"{fit_s:.1f}"]
        print(f"| {' | '.join(row)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--methods", nargs="+", default=["parabolic", "envelope"])
    parser.add_argument("--trees", type=int, default=100)
    options = parser.parse_args()
    print("| Data | Method | Forest | AUROC | Sensitivity | Specificity | Gap | Fit s |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as workdir:
        for folder, method in itertools.product(options.folders, options.methods):
            compare(folder, method, options.trees, workdir)


if __name__ == "__main__":
    main()
