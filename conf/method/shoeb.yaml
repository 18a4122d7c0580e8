defaults: [_common, _self_]

_target_: seizurebench.methods.shoeb.Shoeb
name: shoeb
about: Band energies of each channel in three epochs, and a Gaussian SVM
citation: >-
  Shoeb and Guttag 2010. Application of machine learning to epileptic seizure detection.
  Proceedings of the 27th International Conference on Machine Learning, 975-982.

window_s: 2.0  # the length of one epoch; the paper's L
stride_s: 1.0  # the time from one example to the next
epochs: 3  # the epochs in an example; the paper's W
bands: 8  # the number of bands, of equal width; the paper's M
low_hz: 0.5  # where the lowest band begins
high_hz: 25.0  # where the highest band ends
onset_s: 20.0  # training takes so much of each seizure's beginning; the paper's S; null is all
C: 1.0  # the SVM's cost of a misclassified example
gamma: scale  # the width of the kernel: a number, or scikit-learn's scale or auto
max_seizure: 2000
