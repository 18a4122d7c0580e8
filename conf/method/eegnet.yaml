defaults: [_network, _self_]

_target_: seizurebench.methods.braindecode_network.BraindecodeNetwork
name: eegnet
about: EEGNet from braindecode; needs the deep extra
citation: >-
  Lawhern et al. 2018. EEGNet: a compact convolutional neural network for EEG-based
  brain-computer interfaces.

# One of braindecode's models, with its arguments.
architecture: {_target_: braindecode.models.EEGNet, F1: 8, D: 2, kernel_length: 64}
