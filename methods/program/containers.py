"""SzCORE's public entries, and the words with which each container engine runs them.

The entries' facts are from the folder `algorithms` of github.com/esl-epfl/szcore (MIT).


These are the entries that SzCORE has published results for. Each image names its registry, which
Podman would otherwise ask for.
"""

import re
import shutil
from typing import Literal, NamedTuple, get_args

Engine = Literal["docker", "podman", "apptainer", "singularity"]
RUN_FILES = ("apptainer", "singularity")
"""Apptainer was called Singularity, and many clusters still have it under that name."""
_VARIABLES = ("--env=INPUT={input_name}", "--env=OUTPUT={output_name}")


def engine_words(wanted: Engine | Literal["auto"], image: str, start_in: str | None) -> list[str]:
    """Return the command that runs an image, with placeholders for its input and output.

    Raises `ValueError` if no installed engine can run it.
    """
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
        "--volume={input_dir}:/data:ro" + (",z" if relabelled else ""),
        "--volume={output_dir}:/output" + (":z" if relabelled else ""),
        *_VARIABLES,
        image,
    ]


class Entry(NamedTuple):
    """One of SzCORE's public detectors, with the container image that holds it."""

    title: str
    """Its short title in the listing."""
    image: str
    trained_on: str
    """The datasets that its authors list."""


ENTRIES = {
    "brain_go_brr": Entry(
        "BrainGoBrr", "ghcr.io/clarity-digital-twin/brain-go-brr-szcore:v4.4.0", "TUSZ"
    ),
    "ca_eegwavenet": Entry(
        "CA-EEGWaveNet",
        "docker.io/francescocarzaniga/epfl-challenge:ca-eegwavenet-v2",
        "CHB-MIT, Siena, TUSZ",
    ),
    "deepsoz_hem": Entry("DeepSOZ-HEM", "docker.io/amruth1234/deepsoz-hem:v0.1.3", "Siena, TUSZ"),
    "dynasd": Entry(
        "DynaSD", "ghcr.io/wojemann/dynasd_competition:latest", "CHB-MIT, intracranial EEG of HUP"
    ),
    "eegwavenet": Entry("EEGWaveNet 2021", "ghcr.io/esl-epfl/eegwavenet_2021:latest", "CHB-MIT"),
    "eventnet": Entry("EventNet 2024", "ghcr.io/esl-epfl/eventnet_2024:latest", "TUSZ"),
    "gotman": Entry("Gotman 1982", "ghcr.io/esl-epfl/gotman_1982:latest", "Gotman 1982"),
    "he_random_forest": Entry("He Random-Forest", "docker.io/yuxiaohe/eeg2:latest", "CHB-MIT"),
    "ictaltrace": Entry(
        "IctalTraceV4R69", "docker.io/ashune96/ictaltrace-szcore:v4-raw-r69-sourcefloor-r1", "TUSZ"
    ),
    "multi_scale_xb": Entry(
        "Multi-scale XB", "ghcr.io/crchum-epilepsy-group/sz_detect_crchum:new-kid", "Siena, TUSZ"
    ),
    "mv_afa": Entry("MV-AFA", "docker.io/mellow99/mv-afa-szcore:v1.3.0", "CHB-MIT, Siena, TUSZ"),
    "sd2025": Entry("SD2025", "docker.io/eegdude/solution1:latest", "Siena, TUSZ, TUH EEG Corpus"),
    "seizunet": Entry(
        "SeizUnet", "docker.io/mvanmarc/challengeszcorebiomed:latest", "TUSZ, SeizeIT2"
    ),
    "tang": Entry("Self-GNN - Tang 2021", "ghcr.io/esl-epfl/tang_2021:latest", "TUSZ"),
    "velland": Entry(
        "Velland_2025 v0.1",
        "public.ecr.aws/n1i0o6q8/seizures:dcafd6e8b581496d913927ea9c6a85eb",
        "TUSZ",
    ),
    "wu_transformer": Entry(
        "Wu Transformer", "docker.io/yujjio/seizure_transformer:latest", "Siena, TUSZ"
    ),
    "zhu": Entry("Zhu Transformer 2023", "ghcr.io/esl-epfl/zhu_2023:latest", "TUSZ"),
}
NAMES = ", ".join(ENTRIES)


def entry_named(name: str) -> Entry:
    """Find one of SzCORE's entries by our name or its title, whatever the case and punctuation.

    Raises `ValueError` if there is none.
    """
    for ours, entry in ENTRIES.items():
        if _bare(name) in (_bare(ours), _bare(entry.title)):
            return entry
    raise ValueError(
        f"SzCORE's listing has no entry {name!r}; give method.image, or one of {NAMES}"
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
