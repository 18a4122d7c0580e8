"""Stored models of version 1 name this class as `seizurebench.methods.monotone`."""

from seizurebench.methods.learners.monotone import MonotoneLogistic

__all__ = ["MonotoneLogistic"]
