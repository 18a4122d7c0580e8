defaults: [_common, _self_]
_target_: seizurebench.datasets.joined.load
name: joined
about: Several datasets as one, from dataset.parts
parts: ???  # as in [chbmit,my-eeg]: config names, or folders in any supported layout
