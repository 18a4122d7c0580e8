defaults: [_common, _self_]
_target_: seizurebench.datasets.bonn.load
name: bonn
about: Bonn's 500 single-channel segments, any sets against any; 3 MB, downloaded on first use
path: null  # zips or unpacked files; null is SEIZUREBENCH_DATA/bonn
background: [Z]  # any of Z, O (healthy), N, F (between seizures) and S, also called A to E
seizure: [S]  # the sets that count as seizure
download: true  # fetch missing sets, unless path names another folder
