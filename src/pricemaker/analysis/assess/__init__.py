"""How sure the gain of a build is."""
