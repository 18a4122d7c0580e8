defaults: [_forest, _self_]

_target_: seizurebench.methods.envelope.Envelope
name: envelope
about: Short-time spectra, first principal component, moving maximum, random forest
citation: >-
  A patient-dependent offline seizure detector on CHB-MIT, attributed to Pinto-Orellana and
  Cerqueira 2016 (unconfirmed).

frame_s: 0.039  # the frame of the Fourier transform: 10 samples at 256 Hz
envelope_s: 10.0  # the span of the moving maximum; null or 0 takes each window's mean
block_s: 30.0  # how much of the envelope the forest sees; the paper has 30 and 70
stride_s: 1.0  # 10 gives one value for each 10 s
window_s: ${.stride_s}  # the stretch that an example is labelled and scored on
smote: true  # balance the classes of the training fold
max_survey_s: 300.0  # the background in each hour that goes into the principal axis; null is all
