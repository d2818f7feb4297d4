"""Ducts over the sea: their profiles, the field in them, their rays, and a regression."""
