"""Stateless physics and ITU-R models, in SI units, usable alone on arrays."""
