"""Combining, frame errors, adaptation and availability."""
