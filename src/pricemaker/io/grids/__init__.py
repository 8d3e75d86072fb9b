"""Grid files, one package a format."""
