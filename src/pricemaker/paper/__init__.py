"""The paper's three methods, and its form of the market."""
