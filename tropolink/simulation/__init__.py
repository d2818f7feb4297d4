"""The simpy processes: the only code that owns the clock."""
