"""Tasks, and the local or Dask workers that do them."""
