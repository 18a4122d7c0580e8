"""Which metadata files apply to a recording, by BIDS's inheritance principle."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from seizurebench.datasets.errors import DoubtError
from seizurebench.datasets.files.text import read_text


def own_name(recording: Path) -> str:
    """What the names of the recording's own sidecars begin with."""
    stem = recording.stem
    return stem.rpartition("_")[0] if stem.lower().endswith(("_eeg", "_ieeg")) else stem


def levels(recording: Path) -> list[Path]:
    """The folders from the dataset's top down to the recording's."""
    folders = list(recording.absolute().parents[:4])
    subject = recording.name.partition("_")[0]
    names = [folder.name for folder in folders[:3]]
    depth = names.index(subject) + 2 if subject.startswith("sub-") and subject in names else 1
    return folders[:depth][::-1]


def applicable(recording: Path, ending: str) -> list[Path]:
    """The files such as `events.json` that name no entity but the recording's; the nearest last."""
    entities = _entities(own_name(recording))
    found = []
    for folder in levels(recording) if recording.name.startswith("sub-") else ():
        with suppress(OSError):
            names = [
                each.name
                for each in folder.iterdir()
                if f"_{each.name.lower()}".endswith(f"_{ending}")
            ]
            named = {name: _entities(name[: -len(ending)]) for name in sorted(names)}
            fitting = [name for name in named if named[name] <= entities]
            found += [folder / name for name in sorted(fitting, key=lambda name: len(named[name]))]
    return found


def nearest_table(recording: Path, ending: str) -> Path | None:
    """Tables are never merged: only the nearest counts."""
    own = recording.with_name(f"{own_name(recording)}_{ending}")
    return (
        own
        if own.exists() or own.is_symlink()
        else next(reversed(applicable(recording, ending)), None)
    )


def merged_json(recording: Path, ending: str) -> dict[str, Any]:
    """The keys of all applicable files. A nearer file's replace a farther one's."""
    own = recording.with_name(f"{own_name(recording)}_{ending}")
    merged: dict[str, Any] = {}
    for path in applicable(recording, ending) or filter(Path.exists, [own]):
        try:
            merged |= json.loads(read_text(path).strip() or "{}")
        except (ValueError, TypeError, RecursionError) as error:
            raise DoubtError(f"{path} is not a JSON object ({error}); mend it") from None
    return merged


def _entities(name: str) -> set[tuple[str, str]]:
    pairs = (part.partition("-")[::2] for part in name.split("_") if part)
    return {(key, value.lstrip("0") if key == "run" else value) for key, value in pairs}
