"""Putting the units and manuals in place. Private."""
