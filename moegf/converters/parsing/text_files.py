"""Recognising and opening the text files of other tools."""

import codecs
import re
from pathlib import Path

from moegf.dataset import limits
from moegf.errors import Fault, InputError

HEAD_BYTES = 200_000  # room for long licence headers
_MARKS = {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}


def file_matches(source: object, signature: re.Pattern[str]) -> bool:
    """Whether `source` is a file with `signature` near its start."""
    if not isinstance(source, Path) or not source.is_file():
        return False
    with source.open("rb") as file:
        return bool(signature.search(decode(file.read(HEAD_BYTES))))


def read_text(path: Path) -> str:
    limits.require_size(path)
    return decode(path.read_bytes())


def decode(content: bytes) -> str:
    """These formats keep data in ASCII, so a code page can only affect comments and labels."""
    if content[:2] in _MARKS or content[1:4:2] == b"\0\0":
        text = content.decode(_MARKS.get(content[:2], "utf-16-le"), errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def only_one(paths: list[Path], kind: str) -> Path:
    if len(paths) != 1:
        problem = f"{len(paths)} files are each a {kind}, and their ids would clash"
        raise InputError(Fault(problem, "Give one of them.", ", ".join(map(str, paths))))
    return paths[0]
