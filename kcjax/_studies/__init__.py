"""Many fits: batches, groups, methods side by side, and simulation studies."""
