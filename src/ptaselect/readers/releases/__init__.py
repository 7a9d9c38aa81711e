"""Data releases with real TOAs: feather, HDF5 and par/tim files, and enterprise's objects."""
