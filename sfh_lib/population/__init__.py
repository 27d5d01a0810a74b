"""IMFs, binaries, age bins and metallicity models."""
