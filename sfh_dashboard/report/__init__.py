"""What is shared: the HTML report, and the figure, table and paragraph for a paper."""
