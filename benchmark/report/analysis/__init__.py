"""What the runs show, as numbers only."""
