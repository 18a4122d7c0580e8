"""The boosted cascade of Ge et al. 2013, and the SVM that it is compared with."""
