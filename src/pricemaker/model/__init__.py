"""Frozen, validated data: network, units, hours, candidates, study."""
