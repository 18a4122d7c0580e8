"""Numeric kernels: small pure functions over arrays."""
