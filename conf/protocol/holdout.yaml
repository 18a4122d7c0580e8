defaults: [_common, _self_]
name: holdout
about: One random, stratified split
scheme: holdout  # how the data are split
test_fraction: 0.5  # the share that is tested
