"""The Zarr cube: layout, writing, opening and selecting."""
