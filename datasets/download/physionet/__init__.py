"""What PhysioNet's databases have in common."""
