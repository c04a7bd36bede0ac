"""Bearing sources: radios that wrap others and say where each frame came from."""
