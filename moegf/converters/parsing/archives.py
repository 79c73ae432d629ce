"""What `zipfile` raises for an archive or member that is damaged, encrypted or absent."""

import zipfile
import zlib

ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, RuntimeError, ValueError)
