"""Linear baselines: Cox regression, with or without a ridge penalty."""
