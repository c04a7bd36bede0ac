"""A process per node, on real sockets."""
