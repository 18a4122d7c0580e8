# Keys that every dataset takes, applied in this order after it is read.
patients: null  # a list of patients; null is all
montage: null  # bipolar or average; null is as recorded
# A list of any of the files' channels. null is each recording's EEG channels, and common is those
# that all recordings have, at their lowest rate.
channels: null
rate: null  # resample to this rate in Hz
highpass_hz: null  # remove what lies below this; null is no filter
lowpass_hz: null  # remove what lies above this; null is no filter
notch_hz: null  # remove mains hum at this frequency; null is no filter
noise_uv: 0  # standard deviation of added white noise
