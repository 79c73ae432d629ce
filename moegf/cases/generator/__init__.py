"""Seeded coupled cases of any size, for tests and benchmarks."""

from moegf.cases.generator.assemble import generate

__all__ = ["generate"]
