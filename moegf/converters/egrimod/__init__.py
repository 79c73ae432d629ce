"""The egrimod-nem tables of Australia's eastern grid; see docs/aemo.md."""

from moegf.converters.egrimod.reader import read, recognises

__all__ = ["read", "recognises"]
