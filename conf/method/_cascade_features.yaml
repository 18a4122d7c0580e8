# Keys of the features that the cascade and its comparator share.
defaults: [_common, _self_]

window_s: 1.0  # the length of an example
stride_s: 0.5  # the time from one example to the next
max_background: 20000
channel: null  # a name, or null to choose one on the training data
max_survey_s: 300.0  # the background in each hour that goes into that choice; null is all
history: 3  # earlier windows whose features join each window's own
families: [spectral, emd, complexity, envelope]  # 8, 4, 3 and 1 features
bands_hz: [[1, 4], [4, 8], [8, 12], [12, 30], [30, 58], [62, 125]]  # spectral bands
edge_share: 0.8  # the share of the power that lies below the edge frequency
taper: boxcar  # or hann; for the bands and the edge
imfs: 4  # intrinsic mode functions whose variance is taken
max_sifts: 10  # the most sifts for each of them
sift_tolerance: 0.1  # stop once a sift removes less than this share of the energy; 0 is never
permutation_order: 3  # the order of the permutation entropy
match_length: 2  # sample entropy's m
match_radius: 0.2  # sample entropy's r, in standard deviations
