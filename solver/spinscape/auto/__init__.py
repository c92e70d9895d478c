"""The only place that chooses among methods. `tuning` holds the thresholds by which it does."""
