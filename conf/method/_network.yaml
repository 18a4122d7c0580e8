# Keys that every network takes.
defaults: [_common, _self_]

window_s: 4.0  # the length of an example
stride_s: 1.0  # the time from one example to the next
rate: 128.0  # each window is resampled to this rate in Hz
centre: true  # subtract each channel's mean from each window
scale_uv: null  # divide samples by this; null learns it, or is 1 with given weights

epochs: 10  # the most rounds of training
epoch_examples: 2048  # examples drawn anew for each epoch, half of them seizure
batch_size: 32  # examples in each step of training
learning_rate: 0.003  # AdamW's first step size; it falls along a cosine
weight_decay: 0.01  # AdamW's penalty on the weights
validation_share: 0.2  # the share of patients held out to stop early; 0 runs all epochs
patience: 4  # epochs without a lower validation loss
max_background: 100000
device: cpu  # any that torch knows, such as cuda:0

weights: null  # a .safetensors file, to test without training
trained_on: null  # what those weights were trained on, in your words
