"""The engine for independent hours."""
