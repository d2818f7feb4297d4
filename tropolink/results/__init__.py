"""The logs, the summary and the trace store."""
