"""Detection methods and their contract. Imports neither Hydra nor MLflow."""
