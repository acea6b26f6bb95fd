"""A report as pixels. Private: the public names are in `wddmkms`."""
