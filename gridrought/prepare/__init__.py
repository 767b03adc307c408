"""Clean datasets in, clean datasets out: regridding, time aggregation, and the checks and gridding of stations."""
