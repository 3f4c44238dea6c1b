"""Predict the entries that are missing."""
