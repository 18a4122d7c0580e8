"""Stored models of version 1 name this class as `seizurebench.methods.oversampling`."""

from seizurebench.methods.learners.oversampling import SmallClassSMOTE

__all__ = ["SmallClassSMOTE"]
