"""What happened, as a value. Private: the public names are in `wddmkms`."""
