defaults: [_network, _self_]
_target_: tiny.Tiny
about: Two convolutions over all channels
rate: 64
filters: 8
