"""`pack` and `import`: send runs to other people, and take theirs into MLflow."""

import re
from pathlib import Path

from filelock import FileLock

from seizurebench.commands.report import FILTERS, split_filters
from seizurebench.config.overrides import split_workdir
from seizurebench.datasets.errors import InputError
from seizurebench.files import output_path
from seizurebench.report.analysis.runs import Run, latest, read_runs
from seizurebench.runs.figures import figure_files
from seizurebench.sharing.pack_file import checked_author
from seizurebench.sharing.packing import pack_runs
from seizurebench.sharing.sources import pack_files, refusal
from seizurebench.sharing.unpacking import unpack
from seizurebench.terminal import printable, say, warn
from seizurebench.tracking.record import log_finished
from seizurebench.tracking.store import Store
from seizurebench.tracking.tags import CONTENT_TAG, ORIGIN_TAG


def pack(
    overrides: list[str], author: str, output: Path | None, experiments: list[str], tags: list[str]
) -> int:
    """Write the named runs, or else the latest of one's own, to a pack. Return the status."""
    author = checked_author(author)
    ids = [word for word in overrides if "=" not in word]
    keys = [word for word in overrides if "=" in word]
    workdir, rest = split_workdir(keys, others=FILTERS)
    if not Store.exists(workdir):
        raise InputError(f"{workdir} holds no runs; give workdir=DIR")
    store = Store(workdir)
    runs, unfinished = read_runs(store, *split_filters(rest, experiments, tags))
    own = [run for run in runs if not run.is_added_baseline and not run.author]
    chosen = list(dict.fromkeys(_named(own, run_id) for run_id in ids)) if ids else latest(own)
    if not chosen:
        raise InputError(f"{workdir} holds no finished run of your own that matches")
    for stopped in unfinished if not ids else ():
        warn(printable(f"Not packed: {stopped.name} ({stopped.outcome})"))

    name = re.sub(r"\W+", "-", author.lower()).strip("-") + ".zip"
    path = output_path(output and output.expanduser(), Path(), name)
    pack_runs(store, chosen, author, path)
    for run in chosen:
        say(_line(run.run_id, run))
    count = f"{len(chosen)} run{'s' if len(chosen) != 1 else ''}"
    say(f"Packed {count} by {author} in {path} ({path.stat().st_size / 1e3:,.0f} kB).")
    return 0


def import_packs(overrides: list[str]) -> int:
    """Log the runs of some packs in MLflow, and return the exit status.

    The status is 2 if a file was refused, but the other files are imported.
    """
    paths = [Path(word).expanduser() for word in overrides if not word.startswith("workdir=")]
    workdir, _ = split_workdir([word for word in overrides if word.startswith("workdir=")])
    if not paths:
        raise InputError("say what to import: packs, or folders of them")
    files, status = [path for path, _ in pack_files(paths)], 0
    store = Store(workdir)
    with FileLock(workdir / ".import.lock"):
        finished = store.runs("attributes.status = 'FINISHED'")
        known = {run.data.tags.get(CONTENT_TAG, run.info.run_id) for run in finished}
        for path in files:
            try:
                unpacked = list(unpack(path))  # All of a file's runs are imported, or none.
            except InputError as error:
                warn(refusal(path, error))
                status = 2
                continue
            new = 0
            for packed in unpacked:
                if known.isdisjoint(packed.tags[name] for name in (CONTENT_TAG, ORIGIN_TAG)):
                    summary = packed.run.summary
                    run_id = log_finished(
                        store, summary, packed.predictions, packed.tags, {}, figure_files(summary)
                    )
                    known.add(packed.tags[CONTENT_TAG])
                    say(_line(run_id, packed.run))
                    new += 1
            counts = f"{new} imported, {len(unpacked) - new} here already"
            say(printable(f"{path}, by {unpacked[0].run.author}: {counts}."))
    return status


def _named(runs: list[Run], start: str) -> Run:
    matches = [run for run in runs if run.run_id.startswith(start)]
    if len(matches) != 1:
        raise InputError(
            f"{len(matches) or 'no'} finished runs of your own have an id that starts with "
            f"{start!r}; `seizurebench report --full` shows the ids"
        )
    return matches[0]


def _line(run_id: str, run: Run) -> str:
    return printable(f"{run_id[:8]}  {' · '.join(run.labels.values())}")
