"""The armed service. Private."""
