"""What `cbtc bench` measures. Needs the `bench` extra."""
