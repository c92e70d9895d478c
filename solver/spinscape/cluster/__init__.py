"""Work on a Dask cluster. Nothing imports this package, or Dask, until a client is given."""
