"""Downloads: from the Climate Data Store, from cloud Zarr stores, and from plain URLs."""
