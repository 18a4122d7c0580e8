defaults: [_common, _self_]
_target_: band_power.BandPower
about: Log power in four bands, logistic regression
window_s: 2
edges_hz: [1, 4, 8, 13, 25]
