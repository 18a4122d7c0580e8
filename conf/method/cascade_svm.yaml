defaults: [_common, _self_]

_target_: seizurebench.methods.cascade.method.CascadeSvm
name: cascade_svm
about: The cascade's comparator, a linear SVM on all 64 features
citation: >-
  Ge, Qi, Wang, Chen and Zheng (2013). A Boosted Cascade for Efficient Epileptic Seizure Detection.

window_s: 1.0  # the length of an example
stride_s: 0.5  # from one example to the next
max_background: 20000
channel: null  # a name, or null to choose one on the training data
max_survey_s: 300.0  # of background in each hour go into that choice; null is all
history: 3  # earlier windows whose features join each window's own
families: [spectral, emd, complexity, envelope]  # 8, 4, 3 and 1 features
bands_hz: [[1, 4], [4, 8], [8, 12], [12, 30], [30, 58], [62, 125]]  # of the spectral features
edge_share: 0.8  # of the power lies below the edge frequency
taper: boxcar  # or hann; for the bands and the edge
imfs: 4  # intrinsic mode functions whose variance is taken
max_sifts: 10  # for each of them
sift_tolerance: 0.1  # stop once a sift removes less than this share of the energy; 0 is never
permutation_order: 3  # of the permutation entropy
match_length: 2  # sample entropy's m
match_radius: 0.2  # and its r, in standard deviations

costs: [0.0001, 0.01, 1.0]  # values of C to choose from
folds: 3  # unshuffled folds of the training data that choose it
balanced: true  # weigh both classes equally, as the cascade does
log_features: false  # take ln(1 + x) of each feature before standardising
