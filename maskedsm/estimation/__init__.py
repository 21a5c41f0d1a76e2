"""Start values, the maximizer, the search for the best maximum, and identifiability."""
