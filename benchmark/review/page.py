"""Write the cases that fit into one HTML file, which needs nothing beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from seizurebench.datasets.recording import Recording
from seizurebench.files import write_text
from seizurebench.review.cases import KINDS, Case, Kind, Track, by_priority
from seizurebench.review.excerpts import excerpt

MAX_BYTES = 9_000_000
"""Of cases, which leaves the page under 10 MB."""
MAX_CASES = 60
EVENT_NAMES: Mapping[Kind, str] = {
    "missed": "Missed seizure", "false": "False alarm", "hit": "Hit", "alarm": "Alarm",
}  # fmt: skip
EXAMPLE_NAMES: Mapping[Kind, str] = {
    "missed": "Missed example", "false": "False positive", "hit": "True positive",
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Review:
    title: str
    detector: str
    cases: Sequence[Case]
    counts: Mapping[Kind, int]
    """Of all that there are, shown or not."""
    recordings: Mapping[str, Recording]
    """By name. A case whose recording is absent is passed over."""
    names: Mapping[Kind, str]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    beside: Mapping[str, Mapping[str, Track]] = field(default_factory=dict)
    """Under another detector's name, its track of each recording."""
    montage: str | None = None


def write_page(review: Review, path: Path) -> list[str]:
    """Gives a line for each kind of case, which says how many of them the page shows."""
    shown = sorted(_fitting(review), key=lambda each: KINDS.index(each["kind"]))
    tallies = {
        kind: f"{review.names[kind]}s: {sum(each['kind'] == kind for each in shown)} of {count}"
        for kind, count in review.counts.items()
    }
    names = dict(review.names)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = environment.from_string(_template("review.html")).render(
        review=review,
        tallies=tallies,
        kinds=[each["kind"] for each in shown],
        data=_json({"names": names, "cases": shown}),
        inline=lambda name: Markup(_template(name)),
    )
    write_text(path, page)
    return [f"{tally} shown" for tally in tallies.values()]


def _fitting(review: Review) -> list[dict[str, Any]]:
    shown, room = [], MAX_BYTES
    readable = (each for each in review.cases if each.track.facts.name in review.recordings)
    for case in by_priority(readable)[:MAX_CASES]:
        name = case.track.facts.name
        others = {
            other: tracks.get(name) or Track.blank(case.track.facts)
            for other, tracks in review.beside.items()
        }
        detectors = {review.detector: case.track} | others
        drawn = excerpt(case, review.recordings[name], review.montage, detectors)
        if (room := room - len(_json(drawn))) < 0:
            break
        shown.append(drawn)
    return shown


def _json(value: object) -> Markup:
    return htmlsafe_json_dumps(value, separators=(",", ":"), allow_nan=False)


def _template(name: str) -> str:
    return (files("seizurebench.review") / "templates" / name).read_text(encoding="utf-8")
