"""The paper's Section IV: a general parametric program and its critical regions."""
