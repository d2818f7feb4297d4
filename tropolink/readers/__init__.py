"""Outside files turned into plain arrays."""
