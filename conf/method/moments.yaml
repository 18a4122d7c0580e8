defaults: [_common, _self_]

_target_: seizurebench.methods.moments.Moments
name: moments
about: Mean and standard deviation, Gaussian-kernel SVM
citation: >-
  Sarhan 2017. A low complexity algorithm for epileptic seizure detection using statistical
  moments and support vector machines. Biomedical Letters 3(2), 79-86.

moments: [mean, std]  # any of mean, std, skewness, kurtosis
window_s: 1.0  # the length of an example; a segment, as in Bonn, is taken whole
stride_s: 1.0  # the time from one example to the next
standardize: false  # scale each feature to unit variance
C: 100.0  # the SVM's cost of a misclassified example
gamma: scale  # 1 / (2 sigma²): a number, or scikit-learn's scale or auto
max_background: 2000  # an SVM's training time grows faster than the square of these two
max_seizure: 2000
