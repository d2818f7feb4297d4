"""A simulator of radio links beyond the horizon."""
