"""From a method, a dataset and a protocol to predictions."""
