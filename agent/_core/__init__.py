"""The protocol, with no socket, clock, sleep or global randomness. `node.py` is the way in."""
