"""From settings to a diagram's inputs, the model, the fit and its errors."""
