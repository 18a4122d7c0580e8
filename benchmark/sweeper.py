"""Go through the runs of a command, and let no run's failure touch another."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from seizurebench.config import build
from seizurebench.config.sweep import Rejected, RunSpec
from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.runner import measure_and_log
from seizurebench.terminal import complain, say, warn
from seizurebench.tracking.headline import one_line
from seizurebench.tracking.parents import Parents
from seizurebench.tracking.record import tracked
from seizurebench.tracking.store import Store
from seizurebench.trials.account import Account
from seizurebench.trials.repeats import code_tags, finished_run
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace

RUNNER = measure_and_log.__module__


def run_all(
    specs: Sequence[RunSpec | Rejected], workspace: Workspace, *, skip_finished: bool = False
) -> int:
    """The exit status: 0 if all ran or declined, 2 if bad input let none run, else 1."""
    sweep = _Sweep(specs, workspace, skip_finished)
    outcomes: Counter[str] = Counter()
    try:
        for number in range(len(specs)):
            outcomes[sweep.attempt(number)] += 1
    except BaseException:
        sweep.parents.close("KILLED")
        raise
    has_faults = bool(outcomes["failed"] or outcomes["refused"])
    sweep.parents.close("FAILED" if has_faults else "FINISHED")
    if len(specs) > 1:
        say("Runs: " + ", ".join(f"{count} {kind}" for kind, count in outcomes.items()))
    if not (outcomes["finished"] or outcomes["skipped"] or outcomes["failed"]):
        return 2
    return int(has_faults)


class _Sweep:
    def __init__(
        self, specs: Sequence[RunSpec | Rejected], workspace: Workspace, skip_finished: bool
    ) -> None:
        self._specs, self._workspace, self._skip_finished = specs, workspace, skip_finished
        self._runnable = [spec for spec in specs if isinstance(spec, RunSpec)]
        self._is_single = len(specs) == 1
        self._account = Account()
        self.parents = Parents(self._runnable, resuming=skip_finished)

    def attempt(self, number: int) -> str:
        """How the run ended."""
        spec = self._specs[number]
        if not self._is_single:
            say(f"[{number + 1}/{len(self._specs)}] {spec.title}")
        self._workspace.progress.begin_run(number, len(self._specs))
        try:
            if isinstance(spec, Rejected):
                raise spec.error
            return self._run(spec, number)
        except DeclinedError as error:
            complain(error, "the method declined")
            return "declined"
        except Exception as error:
            complain(error)
            return "refused" if isinstance(error, InputError) else "failed"

    def _run(self, spec: RunSpec, number: int) -> str:
        workspace, trial = self._workspace, self._planned(spec, number)
        workspace.warm_up(trial)
        lead = f"{spec.title}\n    " if self._is_single else "    "
        if self._skip_finished and (found := finished_run(trial, workspace, RUNNER)):
            say(f"{lead}finished before: {one_line(*found)}")
            return "skipped"
        tags = self._membership(spec, number) | code_tags(trial, RUNNER)
        later = self._runnable[self._runnable.index(spec) + 1 :]
        logged = measure_and_log(trial, workspace, tags, _companions(trial, later, workspace))
        say(lead + one_line(*logged))
        return "finished"

    def _planned(self, spec: RunSpec, number: int) -> Trial:
        try:
            trial = self._workspace.trial(spec)
            # First, for what was left out or assumed may be why the data are refused.
            self._account.tell(trial.dataset, trial.training)
            _ = trial.plans
        except Exception:
            if self._is_single:
                raise
            # In a long sweep a message is easily missed, so the report lists this run too.
            with tracked(self._store(spec), spec, self._membership(spec, number)):
                raise
        return trial

    def _membership(self, spec: RunSpec, number: int) -> dict[str, str]:
        if self._is_single:
            return {}
        store = self._store(spec)
        is_first = spec is self._runnable[0]
        if is_first and not self._skip_finished and self.parents.was_run_before(store):
            warn("    This sweep was run before; `run --skip-finished` leaves out what finished.")
        return self.parents.tags(store, spec, number)

    def _store(self, spec: RunSpec) -> Store:
        return self._workspace.store(build.build_settings(spec.config).workdir)


def _companions(trial: Trial, later: Sequence[RunSpec], workspace: Workspace) -> list[Trial]:
    """Later runs of the same method on the same data, which can share its feature pass."""
    found = []
    for spec in later if trial.method.learns and not trial.method.lazy else ():
        if all(spec.config[k] == trial.spec.config[k] for k in ("method", "dataset", "workdir")):
            with suppress(InputError):  # It fails in its own turn.
                companion = workspace.trial(spec)
                _ = companion.plan
                found.append(companion)
    return found
