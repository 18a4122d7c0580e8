"""The words with which each container engine runs an image under SzCORE's contract."""

import shutil
from typing import Literal, get_args

Engine = Literal["docker", "podman", "apptainer", "singularity"]
RUN_FILES = ("apptainer", "singularity")
"""Apptainer was called Singularity, and many clusters still have it under that name."""
_VARIABLES = ("--env=INPUT={input_name}", "--env=OUTPUT={output_name}")


def engine_words(wanted: Engine | Literal["auto"], image: str, start_in: str | None) -> list[str]:
    """The command, with a program's placeholders. Raises `ValueError` if no engine can run it."""
    is_file = image.endswith(".sif")
    able = RUN_FILES if is_file else get_args(Engine)
    if wanted not in (*able, "auto"):
        raise ValueError(f"{wanted} cannot run the file {image}; set method.engine=apptainer")
    sought = able if wanted == "auto" else (wanted,)
    if (engine := next(filter(shutil.which, sought), None)) is None:
        raise ValueError(
            f"found no {' or '.join(sought)} on the PATH to run {image}; install one, or load its "
            "module on a cluster"
        )
    if engine in RUN_FILES:
        return [
            engine,
            "run",
            "--compat",  # As in Docker, it then sees neither the user's files nor their variables.
            "--workdir={output_dir}",  # Else the container's /tmp holds only a few megabytes.
            "--bind={input_dir}:/data:ro",
            "--bind={output_dir}:/output",
            *_VARIABLES,
            *([f"--pwd={start_in}"] if start_in else []),
            image if is_file or "://" in image else f"docker://{image}",
        ]
    relabelled = engine == "podman"  # Its usual hosts have SELinux, which bars other folders.
    return [
        engine,
        "run",
        "--rm",
        "--init",  # So that the container ends at the time limit.
        "--volume={input_dir}:/data:ro" + ",z" * relabelled,
        "--volume={output_dir}:/output" + ":z" * relabelled,
        *_VARIABLES,
        image,
    ]
