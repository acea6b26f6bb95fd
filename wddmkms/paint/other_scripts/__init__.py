"""Text that the main font cannot draw, or that does not sit on a grid. Loaded at need."""
