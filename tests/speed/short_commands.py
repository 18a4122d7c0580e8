"""Time the pauses in a researcher's loop: a fully cached run, and the report of a few runs.

    python tests/speed/short_commands.py --rounds 5

Beside them stands what MLflow alone needs to open the same store, which our commands avoid.
"""

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MLFLOW_OPENS = """
import os, sys
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
from mlflow import MlflowClient
MlflowClient(f"sqlite:///{sys.argv[1]}/mlflow.db").search_experiments()
"""


def cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(*words):
    """The wall time and the CPU time of Python with these arguments."""
    began, cpu_before = time.perf_counter(), cpu_s()
    subprocess.run([sys.executable, *words], check=True, capture_output=True)
    return time.perf_counter() - began, cpu_s() - cpu_before


def one_round(prepared, workdir):
    """Each round starts from a copy, so that every report has the same runs."""
    shutil.rmtree(workdir)
    shutil.copytree(prepared, workdir)
    run, report = (("-m", "seizurebench", name, f"workdir={workdir}") for name in ("run", "report"))
    return {
        "A fully cached run": timed(*run),
        "A report without figure files": timed(*report, "--figures", "none"),
        "A report that draws its figures": timed(*report),
        "The same report again": timed(*report),
        "MLflow opens the store": timed("-c", MLFLOW_OPENS, str(workdir)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        prepared, workdir = Path(scratch) / "prepared", Path(scratch) / "runs"
        timed("-m", "seizurebench", "run", "-m", "method=parabolic,moments", f"workdir={workdir}")
        shutil.copytree(workdir, prepared)
        rounds = [one_round(prepared, workdir) for _ in range(options.rounds)]
    print(f"| Command, median of {options.rounds} | Wall s | CPU s |\n|---|---|---|")
    for name in rounds[0]:
        wall, cpu = map(statistics.median, zip(*(times[name] for times in rounds), strict=True))
        print(f"| {name} | {wall:.2f} | {cpu:.2f} |")


if __name__ == "__main__":
    main()
