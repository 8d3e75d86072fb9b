"""The search over several sites, by exact maximisation along lines."""
