"""Each plot is prepared once, as a `Chart` of plain arrays, and then drawn by one of the `backends`."""
