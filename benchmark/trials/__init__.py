"""What a run is made of: its typed settings, its data, its baselines and its workspace."""
