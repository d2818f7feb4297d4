"""What changes with time: motion, pointing, turbulence, rain and ducts."""
