"""The command line. Each command's module is imported only when called, so help is quick."""

import argparse
import importlib
import io
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from seizurebench.config.overrides import warn_of_repeats
from seizurebench.errors import RESUME
from seizurebench.memory import making_lasting_objects, tune_memory
from seizurebench.terminal import complain, outlive_readers, warn

INTERRUPTED = 130
_ADDED_UP = {"report": ("workdir=", "experiment="), "pack": ("experiment=",)}
"""Keys that a command takes several times."""
_ALSO_TAKES = {"report": "PACK|", "import": "PACK|", "pack": "RUN|"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, by default `sys.argv`, and return its status."""
    outlive_readers()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = vars(_parse(list(sys.argv[1:] if arguments is None else arguments)))
    tune_memory()
    module, function = options.pop("handler").split(":")
    _warn_of_repeats(options, _ADDED_UP.get(function, ()))
    # A batch system ends a job with SIGTERM, which deserves the same tidy stop as Ctrl-C.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ExitStack() as stack:
            if options.get("figures", "none") != "none":  # It has to start before the imports.
                from seizurebench.report.output.drawer import drawer_on_other_cores

                options["drawer"] = stack.enter_context(drawer_on_other_cores())
            with making_lasting_objects():
                command = importlib.import_module(f"seizurebench.commands.{module}")
            return int(getattr(command, function)(**options))
    except KeyboardInterrupt:
        warn(f"Interrupted. {RESUME}")
        return INTERRUPTED
    except Exception as error:
        from seizurebench.datasets.errors import InputError

        complain(error)
        return 2 if isinstance(error, InputError) else 1
    finally:
        signal.signal(signal.SIGTERM, previous)


def _warn_of_repeats(options: dict[str, Any], added_up: tuple[str, ...]) -> None:
    keys = [word for word in options.get("overrides", []) if not word.startswith(added_up)]
    warn_of_repeats([*(f"tags.{tag}" for tag in options.get("tags", [])), *keys])


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    # Overrides may stand on both sides of an option, which argparse alone does not allow.
    if rest and (not hasattr(options, "overrides") or any(word[0] == "-" for word in rest if word)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        options.overrides += rest
    return options


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.strip("[]").split(",") if name.strip()]


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"seizurebench {version('seizurebench')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="seizurebench",
        description="Benchmark EEG seizure detectors against each other and against their papers.",
        epilog="Exit status: 0 done, 1 a run failed, 2 bad usage or input.",
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        name: str, handler: str, about: str, *positional: tuple[str, str], example: str = ""
    ) -> argparse.ArgumentParser:
        """`example` shows overrides, for a command that takes them."""
        added = commands.add_parser(name, help=about, description=about)
        added.set_defaults(handler=handler)
        for argument, meaning in positional:
            added.add_argument(argument, metavar=argument.upper(), help=meaning)
        if example:
            words = _ALSO_TAKES.get(name, "") + "KEY=VALUE"
            added.add_argument("overrides", nargs="*", metavar=words, help=f"as in {example}")
        if name not in ("ui", "cache", "rescore", "pack", "import"):
            added.add_argument(
                "--plugins", "--config-dir", "-cd", action="append", default=[], metavar="DIR",
                help="a folder with your own methods, datasets or published numbers",
            )  # fmt: skip
        return added

    run = command(
        "run", "run:run", "run a method on a dataset under a protocol",
        example="method=cascade dataset=bids dataset.path=eeg protocol=patientwise jobs=2",
    )  # fmt: skip
    run.add_argument("-m", "--multirun", action="store_true", help="sweep over KEY=A,B,C")
    run.add_argument(
        "--skip-finished", action="store_true",
        help="leave out runs that are logged with the same config, code and data",
    )  # fmt: skip
    _add_config_file(run)
    _add_config_display(run)

    reproduce = command(
        "reproduce", "reproduce:reproduce",
        "run each paper's experiment whose data is there, and report", example="jobs=2",
    )  # fmt: skip
    reproduce.add_argument(
        "--only", type=_names, action="extend", metavar="A,B",
        help="just these experiments; standard and standard_small run only if named here",
    )  # fmt: skip
    reproduce.add_argument("--fetch", action="store_true", help="first download what they need")
    reproduce.add_argument("--mirror", help="a base URL or a folder to fetch from")
    reproduce.add_argument(
        "-y", "--yes", action="store_true", help="do not ask before a download of 10 GB or more"
    )

    report = command(
        "report", "report:report", "compare all runs, of any workdirs, packs and folders of packs",
        example="workdir=runs workdir=cluster ann-lee.zip submissions",
    )  # fmt: skip
    _add_filters(report)
    report.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="default: report/ in the first workdir"
    )
    report.add_argument(
        "--figures", choices=("main", "all", "none"), default="main",
        help="which figures to draw as SVG and PNG files (default: main)",
    )  # fmt: skip
    report.add_argument(
        "--rank-by", metavar="METRIC", help="rank by this quality metric, as in taes/f1"
    )
    report.add_argument("--full", action="store_true", help="print every table, not one screen")

    pack = command(
        "pack", "pack:pack", "put runs, or those whose ids are given, in one file to send",
        example="workdir=runs 3f2a91c0",
    )  # fmt: skip
    pack.add_argument("--author", required=True, metavar="NAME", help="whose results these are")
    pack.add_argument("-o", "--output", type=Path, help="default: NAME.zip in this folder")
    _add_filters(pack)
    command(
        "import", "pack:import_packs", "log the runs of packs, or of folders of them, in MLflow",
        example="ann-lee.zip workdir=runs",
    )  # fmt: skip

    command("list", "plugins:show", "list methods, datasets, protocols and experiments")
    ui = command("ui", "workdir:serve", "start MLflow's own UI on loopback", example="workdir=runs")
    ui.add_argument("--port", type=int, default=5000, help="default: 5000")
    _add_data_commands(commands.add_parser("data", help="fetch, list and check recordings"))

    command(
        "check-method", "plugins:check", "test a method against the plugin contract",
        ("name", "the method's config name"), example="method.window_s=2",
    )  # fmt: skip
    train = command(
        "train", "train:train", "fit a method on a whole dataset and save the model",
        example="method=adaptive dataset=bids dataset.path=eeg",
    )  # fmt: skip
    train.add_argument("-o", "--output", type=Path, help="default: a new file in WORKDIR/models/")
    _add_config_file(train)
    detect = command(
        "detect", "detect:detect", "find the seizures in recordings, and write events.tsv files",
        ("model", "a model file, the id of the run that trained it, or a models:/ address"),
        ("file", "a recording, or a folder of them; more may follow"),
        example="alarms.threshold=0.8",
    )  # fmt: skip
    detect.add_argument("-o", "--output", type=Path, help="default: in WORKDIR/detections/")
    detect.add_argument("--review", action="store_true", help="also draw the EEG of the alarms")
    score = command(
        "score", "score:score", "put another tool's events.tsv files on the leaderboard",
        ("name", "what to call the tool"), ("folder", "holds its events.tsv files"),
        example="dataset=bids dataset.path=eeg",
    )  # fmt: skip
    score.add_argument(
        "--allow-missing", action="store_true", help="score a missing file as no detections"
    )
    command(
        "rescore", "rescore:rescore", "score saved predictions with other alarm settings",
        ("run", "a run's id, or the start of it"), example="alarms.threshold=0.8 alarms.smooth_s=5",
    )  # fmt: skip
    review = command(
        "review", "review:review", "show the EEG of a run's missed seizures and false alarms",
        ("run", "a run's id, or the start of it"), example="dataset.path=moved/eeg",
    )  # fmt: skip
    _add_review_options(review)
    cache = command("cache", "workdir:manage", "show or clear the cache", example="workdir=runs")
    cache.add_argument("--clear", action="store_true", help="delete it; runs are kept")
    return parser


def _add_filters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--experiment", dest="experiments", type=_names, action="extend", default=[], metavar="A,B",
        help="only runs of these experiments",
    )  # fmt: skip
    parser.add_argument(
        "--tag", dest="tags", action="append", default=[], metavar="KEY=VALUE",
        help="only runs with this MLflow tag",
    )  # fmt: skip


def _add_review_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, help="default: in WORKDIR/reviews/")
    parser.add_argument("--beside", metavar="RUN", help="also draw this run's score")
    parser.add_argument(
        "--patients", type=_names, action="extend", metavar="A,B", help="only these patients"
    )
    parser.add_argument("--montage", choices=("bipolar", "average"), help="draw the EEG in this")
    parser.add_argument(
        "--allow-changed", action="store_true", help="go on if recordings changed since the run"
    )


def _add_config_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-name", "-cn", metavar="FILE",
        help="start from this config, such as a run's logged config.yaml",
    )  # fmt: skip
    parser.add_argument("--config-path", "-cp", metavar="DIR", help="the folder of that config")


def _add_config_display(parser: argparse.ArgumentParser) -> None:
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument(
        "--cfg", "-c", choices=("job", "hydra", "all"), help="show the config, and run nothing"
    )
    shown.add_argument(
        "--info", "-i", nargs="?", const="all",
        choices=("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
        help="show how Hydra composes the config, and run nothing",
    )  # fmt: skip
    parser.add_argument("--resolve", action="store_true", help="with --cfg, fill in each ${...}")
    parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg, show this key only")


def _add_data_commands(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    status = commands.add_parser("status", help="say which public datasets are here")
    status.set_defaults(handler="public_data:status")

    fetch = commands.add_parser("fetch", help="download a public dataset, or a part of it")
    fetch.set_defaults(handler="public_data:fetch")
    fetch.add_argument("name", metavar="NAME", help="bonn, chbmit or siena")
    fetch.add_argument(
        "--patients", type=_names, action="extend", metavar="A,B", help="only these patients"
    )
    fetch.add_argument("--experiment", help="only what this experiment needs")
    fetch.add_argument("--path", type=Path, help="default: SEIZUREBENCH_DATA/NAME")
    fetch.add_argument("--mirror", help="a base URL or a folder, in place of the publisher's site")

    check = commands.add_parser("check", help="show what is understood of a file or a folder")
    check.set_defaults(handler="data_check:check")
    check.add_argument("path", type=Path, metavar="PATH", help="a recording, or a folder of them")
    check.add_argument("--table", type=Path, help="a folder's seizure table, as dataset.table")
    check.add_argument("--marks", type=Path, help="your words for marks, as dataset.marks")
    check.add_argument(
        "--unit", choices=("V", "mV", "uV", "nV"),
        help="the unit that the files' numbers really have, as dataset.unit",
    )  # fmt: skip
    check.add_argument(
        "--patient-from", choices=("all", "table", "folder", "name", "header"), default="all",
        help="the one source of a plain folder's patients to trust, as dataset.patient_from",
    )  # fmt: skip
    check.add_argument("--json", dest="as_json", action="store_true", help="print it as JSON")
