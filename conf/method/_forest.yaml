# Keys of the methods that end in a random forest.
defaults: [_common, _self_]

trees: 100  # the size of the random forest
forest: auto  # our quick search for scikit-learn's splits; exact is scikit-learn, and fast LightGBM
