"""What a method is handed: a `Run`, and the `Monitor` that all the runs of one solve share."""
