"""Tables as people save them: CSV files and workbooks, described in docs/tables.md."""

from moegf.converters.parsing.sheets.files import recognises
from moegf.converters.tables.reader import Bundled, read

__all__ = ["Bundled", "read", "recognises"]
