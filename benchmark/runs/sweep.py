"""Go through the runs of a command, and let no run's failure touch another."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from seizurebench.config.sweep import Rejected, RunSpec
from seizurebench.datasets.errors import DeclinedError, InputError
from seizurebench.runs.run import Evaluated, run
from seizurebench.runs.workspace import Workspace
from seizurebench.terminal import INDENT, complain, folded, say, warn
from seizurebench.tracking.headline import in_brief, one_line
from seizurebench.tracking.record import Parents
from seizurebench.tracking.store import Store


def run_all(
    specs: Sequence[RunSpec | Rejected], workspace: Workspace, *, skip_finished: bool = False
) -> int:
    """Carry out each run of a command in turn, and return the exit status.

    The status is 0 if every run finished or its method declined, 2 if bad input let none run, and
    otherwise 1.
    """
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
        self.parents = Parents(self._runnable, resuming=skip_finished)

    def attempt(self, number: int) -> str:
        """How the run ended."""
        spec = self._specs[number]
        if not self._is_single:
            say(folded(f"[{number + 1}/{len(self._specs)}] {spec.title}"))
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
        result = run(
            spec,
            self._workspace,
            skip_finished=self._skip_finished,
            sweep_tags=None if self._is_single else partial(self._tags, spec, number),
            later=self._runnable[self._runnable.index(spec) + 1 :],
        )
        assert isinstance(result, Evaluated)
        assert result.run_id
        if self._is_single:
            say(folded(spec.title))
        if is_skipped := result.predictions is None:
            say(f"{INDENT}finished before:")
        describe = one_line if self._is_single else in_brief
        say(folded(INDENT + describe(result.summary, result.run_id)))
        return "skipped" if is_skipped else "finished"

    def _tags(self, spec: RunSpec, number: int, store: Store) -> dict[str, str]:
        is_first = spec is self._runnable[0]
        if is_first and not self._skip_finished and self.parents.was_run_before(store):
            warn("    This sweep was run before; `run --skip-finished` leaves out what finished.")
        return self.parents.tags(store, spec, number)
