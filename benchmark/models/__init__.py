"""Fitted models: making, storing and applying them, and the contract that they rest on."""
