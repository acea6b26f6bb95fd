"""The commands: parse, call, print. Private: the public names are in `wddmkms`."""
