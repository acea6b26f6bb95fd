"""`wddmkms panic` without click, whose import takes as long as the rest of a first frame."""
