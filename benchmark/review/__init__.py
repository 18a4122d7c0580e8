"""The EEG behind a run's errors or a model's alarms, as one offline page."""
