"""The paper's MPP-GS: the best build on a grid of sizes."""
