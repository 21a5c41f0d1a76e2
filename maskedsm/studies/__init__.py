"""What a design will tell you: by simulation, and from the expected information."""
