"""What a dashboard knows and does, without widgets."""
