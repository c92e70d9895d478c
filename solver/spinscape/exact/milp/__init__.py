"""Integer programming by HiGHS or CPLEX."""
