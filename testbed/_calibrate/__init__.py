"""Fitting the channel model to measurements."""
