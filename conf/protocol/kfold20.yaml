defaults: [_common, _self_]
name: kfold20
about: Shuffled, stratified 20-fold
scheme: kfold  # how the data are split
folds: 20  # each is tested once
