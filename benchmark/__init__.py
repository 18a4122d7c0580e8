"""A benchmark suite for EEG seizure detection."""
