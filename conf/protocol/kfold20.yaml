defaults: [_common, _self_]
name: kfold20
about: Shuffled, stratified 20-fold
scheme: kfold
folds: 20
