"""Goodness-of-fit tests for stochastic frontier models."""

__version__ = "1.0.0"
