"""From the MLflow store to tables and pages."""
