defaults: [_common, _self_]
name: kfold10
about: Shuffled, stratified 10-fold
scheme: kfold  # how the data are split
folds: 10  # each is tested once
