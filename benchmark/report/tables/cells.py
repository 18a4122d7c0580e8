"""Tables whose cells are plain text and also remember the numbers that they show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from seizurebench.report.analysis.metrics import (
    FALSE_ALARMS,
    SZCORE_RATE,
    is_over_budget,
    why_not_shown,
)
from seizurebench.report.analysis.runs import Run
from seizurebench.scoring.alarms.costs import count_and_hours, rate_bounds, rests_on_few
from seizurebench.scoring.names import NEDC, OVER_BUDGET
from seizurebench.terminal import MISSING


class Cell(str):
    """A table's cell: a string that also remembers the number, interval and marks it shows.

    The text is for the terminal, Markdown and LaTeX. The parts are for the page and CSV.
    """

    bare: str
    """The text without its interval and marks."""
    value: float | str | None
    """Unrounded. None where a number is missing."""
    interval: str
    marks: Sequence[str]
    why: str
    """Why the number is missing."""
    run: str | None
    """The key of the run that it comes from."""
    columns: Mapping[str, object]
    """Further columns for CSV. {} in a name stands for this column's title."""

    def __new__(
        cls,
        bare: str,
        value: float | str | None,
        *,
        interval: str = "",
        tail: str = "",
        marks: Iterable[str] = (),
        why: str = "",
        run: str | None = None,
        columns: Mapping[str, object] = {},
    ) -> Self:
        marks = list(marks)
        cell = super().__new__(cls, marked(f"{bare} {tail}" if tail else bare, marks))
        cell.bare, cell.value, cell.interval, cell.marks = bare, value, interval, marks
        cell.why, cell.run, cell.columns = why, run, columns
        return cell

    @classmethod
    def of(cls, text: str) -> "Cell":
        return text if isinstance(text, Cell) else cls(text, text)


@dataclass(frozen=True)
class Table:
    """A titled table of text, with notes, that each output format can render."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    @property
    def columns(self) -> list[list[Cell]]:
        return [[Cell.of(row[index]) for row in self.rows] for index in range(len(self.header))]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(not isinstance(cell.value, str) for cell in column) for column in self.columns]

    @property
    def reasons(self) -> list[str]:
        """Why cells have no number, each reason once."""
        found: dict[tuple[str, str], dict[str, None]] = {}
        for title, cells in zip(self.header, self.columns, strict=True):
            for cell in cells:
                if cell.why and not any(cell.why in note for note in self.notes):
                    found.setdefault((cell.bare, cell.why), {})[title] = None
        return [_reason(shown, list(titles), why) for (shown, why), titles in found.items()]


def _reason(shown: str, titles: Sequence[str], why: str) -> str:
    if shown == OVER_BUDGET:
        return f"Over budget for {', '.join(titles)}{why.removeprefix(OVER_BUDGET)}."
    return f"{MISSING} under {', '.join(titles)}: {why}."


def number(value: float | None, *, signed: bool = False, digits: int = 3) -> str:
    """Format a number, with fewer decimals the larger it is, or give `n/a` for None."""
    if value is None:
        return MISSING
    sign = "+" if signed else ""
    if abs(value) >= 1e7:
        return f"{value:{sign}.3e}"
    return f"{value:{sign}.{0 if abs(value) >= 1000 else 1 if abs(value) >= 100 else digits}f}"


def number_cell(value: float | None, *, signed: bool = False, digits: int = 3) -> Cell:
    """Make a cell that shows a number rounded, and keeps it unrounded for CSV."""
    return Cell(number(value, signed=signed, digits=digits), value)


def metric_text(metric: str, value: float | None) -> str:
    """Format a metric's value: one decimal for a daily rate, and otherwise three."""
    return number(value, digits=1 if _is_daily_rate(metric) else 3)


def _is_daily_rate(metric: str) -> bool:
    return "fp_per" in metric and metric.endswith("_day")


def metric_cell(run: Run, metric: str, *, spell_interval: bool = False) -> Cell:
    """Make the cell for one metric of a run, or one that says why it is not shown.

    The page and CSV always give the interval. The text does so only with `spell_interval`.
    """
    if why := why_not_shown(run, metric):
        return Cell(OVER_BUDGET if is_over_budget(run, metric) else MISSING, None, why=why)
    card = run.summary.scorecard
    if metric in NEDC and _is_daily_rate(metric):
        # These rules count their own false alarms, over all scored time.
        rate, hours = run.metrics[metric], card.scored_s / 3600
        own = {FALSE_ALARMS: rate, "event/false_alarms": rate * hours / 24}
        if rests_on_few(own := own | {"event/background_h": hours}):
            return measured_cell(own, FALSE_ALARMS)
    return measured_cell(run.metrics, metric, card.intervals, spell_interval)


def measured_cell(
    metrics: Mapping[str, float],
    metric: str,
    intervals: Mapping[str, Sequence[float]] = {},
    spell_interval: bool = False,
) -> Cell:
    """Make the cell for a metric that has a value.

    A rate that rests on a few false alarms always comes with its interval, count and hours.
    """
    value, bounds = metrics[metric], intervals.get(metric)
    is_shaky = metric in (FALSE_ALARMS, SZCORE_RATE) and rests_on_few(metrics)
    if is_shaky and metric == FALSE_ALARMS:
        bounds = rate_bounds(metrics, intervals)
    # Rounding an interval's ends must not shut its value out.
    holds = bounds and round(bounds[0], 2) <= round(value, 3) <= round(bounds[1], 2)
    digits = 1 if _is_daily_rate(metric) else 2 if holds else 3
    interval = f"[{bounds[0]:.{digits}f}, {bounds[1]:.{digits}f}]" if bounds else ""
    columns = {"{} low": bounds[0], "{} high": bounds[1]} if bounds else {}
    if is_shaky:
        interval = f"{interval} ({count_and_hours(metrics)})".lstrip()
        columns |= {"{} count": metrics["event/false_alarms"]}
        columns |= {"{} hours": metrics["event/background_h"]}
    tail = interval * (spell_interval or is_shaky)
    return Cell(metric_text(metric, value), value, interval=interval, tail=tail, columns=columns)


def difference_cell(value: float | None, bounds: Sequence[float] | None) -> Cell:
    """Make a cell that shows a difference with its sign, and its interval if it has one."""
    interval = f"[{bounds[0]:+.3f}, {bounds[1]:+.3f}]" if bounds else ""
    columns = {"{} low": bounds[0], "{} high": bounds[1]} if bounds else {}
    return Cell(
        number(value, signed=True), value, interval=interval, tail=interval, columns=columns
    )


def full_name(run: Run) -> str:
    """Name a run by its method, dataset and protocol, and by its author if it has one."""
    return " · ".join([*run.labels.values(), *([f"by {run.author}"] if run.author else [])])


def name_cell(name: str, run: Run, marks: Iterable[str] = ()) -> Cell:
    """Make a cell that shows a name with its marks, and refers to the run."""
    return Cell(name, name, marks=marks, run=run.key)


def id_cell(run_id: str) -> Cell:
    """Make a cell that shows the first eight characters of a run's id, and keeps all of it."""
    return Cell(run_id[:8], run_id)


def mark_text(mark: str) -> str:
    """Return a mark as the reader sees it, such as "simulated data" for `simulated`."""
    return f"{mark} data" if mark in ("simulated", "partial") else mark


def marked(name: str, marks: Iterable[str]) -> str:
    """Return a name followed by its marks in brackets, if it has any."""
    shown = ", ".join(map(mark_text, marks))
    return f"{name} ({shown})" if shown else name
