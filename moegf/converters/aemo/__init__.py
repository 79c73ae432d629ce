"""AEMO's reports on Victoria's gas system and on regional power demand; see docs/aemo.md."""

from moegf.converters.aemo.reader import read, recognises

__all__ = ["read", "recognises"]
