defaults: [_standard, _self_]
_target_: seizurebench.datasets.joined.load
name: chbmit_siena
about: The data of standard, all of CHB-MIT and Siena on the same channels
parts: [chbmit, siena]  # or your copies' folders, in this order
