"""One swarm on several machines of a LAN."""
