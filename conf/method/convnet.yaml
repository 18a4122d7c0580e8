defaults: [_network, _self_]

_target_: seizurebench.methods.convnet.ConvNet
name: convnet
about: A small network whose weights all channels share; needs the deep extra
citation: This project's own network; it follows no paper.

window_s: 6.0
rate: 64.0
epochs: 8
width: 32  # the size of each layer
