from seizurebench import Network


class Tiny(Network):
    filters: int = 8  # each field is a config key

    def module(self, n_channels, n_samples):  # for (examples, channels, samples)
        from torch import nn

        return nn.Sequential(
            nn.Conv1d(n_channels, self.filters, kernel_size=17, stride=4),
            nn.ReLU(),
            nn.Conv1d(self.filters, self.filters, kernel_size=9, stride=4),
            nn.ReLU(),
            nn.AdaptiveAvgPool1d(1),
            nn.Flatten(),
            nn.Linear(self.filters, 1),  # a logit: above 0 means seizure
        )
