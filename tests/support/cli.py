"""Call the command line as a user does, and read back what it stored."""

import json
import subprocess
import sys
from dataclasses import dataclass

import pandas as pd

from seizurebench.cli import main
from seizurebench.tracking.store import Store


@dataclass
class Answer:
    status: int
    out: str
    err: str


class Cli:
    def __init__(self, workdir, capsys):
        self.workdir = workdir
        self._capsys = capsys

    def __call__(self, *words, status=0):
        self._capsys.readouterr()
        answer = Answer(main([str(word) for word in words]), *self._capsys.readouterr())
        assert answer.status == status, answer.err
        assert "Traceback" not in answer.err
        return answer

    def spawn(self, *words, **options):
        command = [sys.executable, "-m", "seizurebench", *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.workdir.parent, **pipes | options)

    def runs(self):
        return Store(self.workdir).runs()

    def inputs(self, run):
        return Store(self.workdir).client.get_run(run.info.run_id).inputs.dataset_inputs

    def artifact(self, run, name):
        with Store(self.workdir).artifact(run, name) as path:
            return pd.read_parquet(path) if path.suffix == ".parquet" else path.read_text()

    def results(self, *words):
        self("report", "--figures", "none", *words)
        return json.loads((self.workdir / "report" / "results.json").read_text())
