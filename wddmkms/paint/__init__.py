"""A report as pixels. Private."""
