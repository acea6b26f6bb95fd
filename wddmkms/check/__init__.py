"""Judging the clauses on the user's hardware. Private."""
