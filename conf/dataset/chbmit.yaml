defaults: [_common, _self_]
_target_: seizurebench.datasets.chbmit.load
name: chbmit
about: CHB-MIT from PhysioNet, whole or in part; 23 patients, 198 seizures, 42.6 GB
path: null  # null is SEIZUREBENCH_DATA/chbmit
records: ${oc.select:experiment.chbmit.records,null}  # files, as in [chb01_03]; null is all
channels: ${oc.select:experiment.chbmit.channels,null}  # null is each file's standard channels
