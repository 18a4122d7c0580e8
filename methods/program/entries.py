"""SzCORE's public entries, from the folder `algorithms` of github.com/esl-epfl/szcore (MIT).

These are the entries that SzCORE has published results for. Each image names its registry, which
Podman would otherwise ask for.
"""

import re
from typing import NamedTuple


class Entry(NamedTuple):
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
    """By our name or by its title, whatever the case and punctuation. Raises `ValueError`."""
    for ours, entry in ENTRIES.items():
        if _bare(name) in (_bare(ours), _bare(entry.title)):
            return entry
    raise ValueError(
        f"SzCORE's listing has no entry {name!r}; give method.image, or one of {NAMES}"
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
