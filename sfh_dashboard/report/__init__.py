"""What is shared: the HTML report and the figure for a paper."""
