"""The outer problem: profit, and the build that maximises it."""
