"""Many runs: running them, and their tables and plots."""
