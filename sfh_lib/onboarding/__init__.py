"""Getting started: what a file holds, a first run file, the MATCH import and the demo."""
