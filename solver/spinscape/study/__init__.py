"""A person's problems, runs and sweeps, and the one file that holds them. docs/studies.md gives its layout."""

from spinscape.study.archive import Study, load_study

__all__ = ["Study", "load_study"]
