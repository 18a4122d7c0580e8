"""Which recordings `detect` reads, and where the alarms of each go."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from seizurebench.datasets.errors import InputError
from seizurebench.datasets.files.inventory import Inventory
from seizurebench.datasets.labels.events import find_sidecar


def events_name(recording: Path) -> str:
    return f"{recording.stem.removesuffix('_eeg')}_events.tsv"


def batch_outputs(
    given: Sequence[Path], folder: Path, tell: Callable[[str], None] = lambda _: None
) -> tuple[dict[Path, Path], list[str]]:
    """Each recording's events.tsv in `folder`, and what kept a given folder from being read.

    The outputs keep the recordings' sub-folders, so that files of one name stay apart.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--output {folder} is a file; for several recordings give a folder")
    places = [Path(os.path.normpath(each.absolute())) for each in given]
    recordings: list[Path] = []
    problems: list[str] = []
    for place in places:
        found = [place]
        if place.is_dir():
            inventory = Inventory(place)
            found = inventory.recordings_among(inventory.files())
            for first, others in inventory.namesakes.items():
                for other in sorted({*others} - {*places}):
                    tell(f"{other} is passed over as a copy of {first.name}; name it to score it")
            problems += inventory.problems + [f"{place} holds no recording"] * (not found)
        elif not place.exists():
            found = []
            problems.append(f"{place} does not exist; correct the path")
        recordings += found
    if not recordings:
        raise InputError("\n".join(problems))
    root = os.path.commonpath([p if p.is_dir() else p.parent for p in places if p.exists()])
    outputs = {
        each: folder / each.parent.relative_to(root) / events_name(each) for each in recordings
    }
    # a.edf and a.bdf share a stem, and some file systems take A and a for one name.
    taken = Counter(str(each).casefold() for each in outputs.values())
    numbered: Counter[str] = Counter()
    for recording, output in outputs.items():
        if taken[str(output).casefold()] > 1:
            numbered[key := str(output.with_name(recording.name)).casefold()] += 1
            number = f".{numbered[key]}" if numbered[key] > 1 else ""
            outputs[recording] = output.with_name(f"{recording.name}{number}_events.tsv")
    return outputs, problems


def refuse_overwriting(outputs: Mapping[Path, Path], model: Path) -> None:
    if not (present := [each for each in outputs.values() if each.exists()]):
        return
    inputs = _identities([model, *outputs, *map(find_sidecar, outputs)])
    for output in present:
        if _identities([output]) & inputs:
            raise InputError(
                f"{output} is an input or the recording's own labels; choose another --output"
            )


def _identities(paths: Iterable[Path | None]) -> set[tuple[int, int]]:
    stats = (each.stat() for each in paths if each and each.exists())
    return {(each.st_dev, each.st_ino) for each in stats}
