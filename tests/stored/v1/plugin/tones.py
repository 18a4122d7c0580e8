import numpy as np

from seizurebench import Dataset, Recording


def load(n_patients: int = 5) -> Dataset:
    """Noise with a 5 Hz tone for a seizure."""
    time = np.arange(60 * 128) / 128
    tone = 30 * np.sin(2 * np.pi * 5 * time) * ((time >= 20) & (time < 35))
    recordings = [
        Recording.from_array(
            np.random.default_rng(number).normal(0, 20, (2, len(time))) + tone,
            name=f"recording {number}",
            patient=f"patient {number}",
            rate=128,
            channels=["C3-P3", "C4-P4"],
            seizures=[(20, 35)],
        )
        for number in range(n_patients)
    ]
    return Dataset(recordings=recordings, simulated=True)
