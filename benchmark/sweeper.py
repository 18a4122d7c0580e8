"""Go through the runs of a command, and let no run's failure touch another."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from seizurebench.config import build
from seizurebench.config.sweep import Rejected, RunSpec
from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.engine.cache import digest
from seizurebench.runner import measure_and_log
from seizurebench.terminal import complain, say
from seizurebench.tracking.headline import one_line
from seizurebench.tracking.record import config_digest, tracked
from seizurebench.trials.account import Account
from seizurebench.trials.trial import Trial
from seizurebench.trials.workspace import Workspace


def run_all(specs: Sequence[RunSpec | Rejected], workspace: Workspace) -> int:
    """The exit status: 0 if all ran or declined, 2 if bad input let none run, else 1."""
    runnable = [spec for spec in specs if isinstance(spec, RunSpec)]
    sweep = digest([config_digest(spec.config) for spec in runnable])[:16]
    outcomes: Counter[str] = Counter()
    account = Account()
    for number, spec in enumerate(specs):
        if len(specs) > 1:
            say(f"[{number + 1}/{len(specs)}] {spec.title}")
        try:
            if isinstance(spec, Rejected):
                raise spec.error
            tags = {"sweep": sweep, "sweep_position": str(number)} if len(specs) > 1 else {}
            trial = _planned(spec, workspace, tags)
            account.tell(trial.dataset, trial.training)
            companions = _companions(trial, runnable[runnable.index(spec) + 1 :], workspace)
            summary, run_id = measure_and_log(trial, workspace, tags, companions)
            say(("    " if tags else f"{spec.title}\n    ") + one_line(summary, run_id))
            outcomes["finished"] += 1
        except DeclinedError as error:
            complain(error, "the method declined")
            outcomes["declined"] += 1
        except Exception as error:
            complain(error)
            outcomes["refused" if isinstance(error, InputError) else "failed"] += 1
    if len(specs) > 1:
        say("Runs: " + ", ".join(f"{count} {kind}" for kind, count in outcomes.items()))
    if not outcomes["finished"] and not outcomes["failed"]:
        return 2
    return int(bool(outcomes["failed"] or outcomes["refused"]))


def _planned(spec: RunSpec, workspace: Workspace, sweep_tags: dict[str, str]) -> Trial:
    try:
        trial = workspace.trial(spec)
        _ = trial.plans
    except Exception:
        if not sweep_tags:
            raise
        # In a long sweep a message is easily missed, so the report lists this run too.
        with tracked(workspace.store(build.build_settings(spec.config).workdir), spec, sweep_tags):
            raise
    return trial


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
