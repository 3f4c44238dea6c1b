"""Helpers that every layer may use: argument checks, warnings, memory limits, parallel maps."""
