"""General solvers behind one problem type."""
