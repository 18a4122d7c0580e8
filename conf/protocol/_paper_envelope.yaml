defaults: [kfold10, _self_]
per_patient: true
oversample_before_split: true
