"""The WDDM calls, statuses and types. Private: the public names are in `wddmkms`."""
