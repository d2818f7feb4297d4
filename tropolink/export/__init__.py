"""Traces for other tools, and IQ samples passed through a trace."""
