"""The atlas: one web page that holds its own data."""
