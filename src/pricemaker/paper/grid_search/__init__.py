"""The paper's MPP-GS: the best build on a grid of sizes.

`method` evaluates the builds of `points` on the engine, or by Algorithm 1 in `published`.
"""
