"""Classifiers and samplers that methods share."""
