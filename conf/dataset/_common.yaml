# Keys that every dataset takes, applied in this order after it is read.
patients: null  # a list of patients; null is all
montage: null  # bipolar or average; null is as recorded
# A list of any of the files' channels. null is each recording's EEG channels, and common is those
# that all recordings have, at their lowest rate.
channels: null
rate: null  # resample to this rate in Hz
highpass_hz: null
lowpass_hz: null
notch_hz: null
noise_uv: 0  # standard deviation of added white noise
