defaults: [kfold20, _self_]
epochs: true
repeats: 10  # the paper's 1000 only narrow the error of the mean
