"""The front ends of Spinscape: the dashboard, notebook widgets and the command line."""
