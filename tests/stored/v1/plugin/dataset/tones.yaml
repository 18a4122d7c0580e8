defaults: [_common, _self_]
_target_: tones.load
about: Noise with a tone for a seizure
n_patients: 5
