"""Station tables as people keep them: files to cells, cells to readings, readings to one dataset."""
