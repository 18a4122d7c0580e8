defaults: [_common, _self_]
_target_: hooks.Hooks
about: Learned features and lazy scoring
