"""Studies, sweeps, error norms, stored results, set-up and the command line. Only the last is public."""
