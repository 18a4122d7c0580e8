"""What networks need. Only `modules`, `training` and `convnet_layers` import torch."""
