defaults: [_common, _self_]
_target_: seizurebench.datasets.siena.load
name: siena
about: Siena from PhysioNet, whole or in part; 14 patients, 47 seizures, 20.3 GB
path: null  # null is SEIZUREBENCH_DATA/siena
records: null  # files, as in [PN00-1]; null is all
