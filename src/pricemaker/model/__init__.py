"""Frozen, validated data: network, units, hours, candidates, study.

`study.Study` holds the rest. Every layer may import any module here, and these import no other
layer. `errors`, `words` and `progress` are how all layers speak to the user.
"""
