"""The `peakless` command."""
