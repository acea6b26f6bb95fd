"""Display devices behind one interface. Private: the public names are in `wddmkms`."""
