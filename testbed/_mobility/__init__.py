"""Moving nodes: random waypoint and recorded traces."""
