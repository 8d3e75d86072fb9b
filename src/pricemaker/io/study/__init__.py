"""The study file, and how its keys and the files that it names become a `Study`."""

from pricemaker.io.study.read import load_study, make_study

__all__ = ["load_study", "make_study"]
