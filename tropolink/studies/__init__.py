"""What users do with runs: sweeps, checks and budgets."""
