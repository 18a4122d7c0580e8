defaults: [_common, _self_]
name: kfold10
about: Shuffled, stratified 10-fold
scheme: kfold
folds: 10
