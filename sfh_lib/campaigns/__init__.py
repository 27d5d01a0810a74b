"""Many fits: systematics, batches, and the executor that runs them."""
