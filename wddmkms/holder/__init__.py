"""The process that keeps a picture up between two programs. Private."""
