defaults: [holdout, _self_]
repeats: 20  # the paper reports one split; one could be luck
