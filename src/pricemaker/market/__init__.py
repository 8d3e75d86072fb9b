"""Grid, units and hours as a parametric program; its solution as prices and flows."""
