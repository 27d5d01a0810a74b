"""The parts of the Stars tab."""
