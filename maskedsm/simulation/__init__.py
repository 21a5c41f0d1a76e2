"""Series systems, the ways of observing them, and simulated records."""
