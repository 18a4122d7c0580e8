"""Detection methods and their contract. Imports neither Hydra nor MLflow."""

from pathlib import Path

__path__.append(str(Path(__file__).parent / "learners" / "former_names"))
