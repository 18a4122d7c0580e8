defaults: [_common, _self_]
name: holdout
about: One random, stratified split
scheme: holdout
test_fraction: 0.5
