"""Star-by-star mock catalogues. Shares no code with the templates, so that it can judge them."""
