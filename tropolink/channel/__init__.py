"""From a snapshot of the world to rays, their statistics and taps."""
