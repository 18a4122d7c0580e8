"""From saved predictions to metrics."""
