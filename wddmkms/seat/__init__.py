"""Adapters, the VT, DRM master and memory. Private: the public names are in `wddmkms`."""
