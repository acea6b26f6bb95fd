"""Whatever stays running, and its units. Private: the public names are in `wddmkms`."""
