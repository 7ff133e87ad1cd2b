"""Provide small helpers that know nothing of frontier models."""
