"""Finds and parses the XML documents of a GasLib instance. Entities are never expanded."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from moegf.converters.core.draft import Draft
from moegf.converters.gaslib import files_in, others_in
from moegf.converters.parsing.archives import ZIP_ERRORS
from moegf.converters.parsing.text_files import decode
from moegf.dataset import limits
from moegf.errors import Fault, InputError

_KINDS = {".net": "network", ".scn": "boundaryValue", ".cs": "compressorStations"}
_ROOT = re.compile(rf"<(?:\w++:)?({'|'.join(_KINDS.values())})\s")


@dataclass(frozen=True)
class Document:
    file: str
    kind: str  # the root's tag
    content: bytes
    named: bool  # by the user, rather than found in a folder or archive

    def parse(self) -> Element:
        """The root, with the namespaces taken off every tag."""
        depth = 0
        try:
            events = iterparse(io.StringIO(decode(self.content).lstrip()), ("start", "end"))
            for event, element in events:
                depth += 1 if event == "start" else -1
                limits.require_nesting(depth, self.file)
                element.tag = element.tag.rpartition("}")[2]
        except DefusedXmlException:
            problem = "declares XML entities, which moegf does not expand"
            raise InputError(Fault(problem, "Remove the DOCTYPE.", self.file)) from None
        except ParseError as error:
            problem = f"is not well-formed XML ({error})"
            raise InputError(Fault(problem, "Correct it, or copy it again.", self.file)) from None
        root: Element = events.root
        return root


def choose_documents(sources: list[Path], draft: Draft) -> tuple[Document, Document | None]:
    """The network and its nomination. One that the user names wins over those found."""
    documents = [document for source in sources for document in _documents(source, draft)]
    networks, nominations, stations = (
        [d for d in documents if d.kind == k] for k in _KINDS.values()
    )
    if len(networks) != 1:
        problem = f"there are {len(networks)} GasLib networks"
        raise InputError(Fault(problem, "Give one .net file, with one .scn file."))
    if stations:
        draft.note("The compressor maps and drives of the .cs file are not used.")
    named = [document for document in nominations if document.named]
    if len(named) > 1:
        files = ", ".join(document.file for document in named)
        raise InputError(Fault("each is a nomination", "Give one .scn file.", files))
    if not named and len(nominations) > 1:
        draft.note(
            f"Of {len(nominations)} nominations, {Path(nominations[0].file).name} is used. "
            "To choose another, give its .scn file too."
        )
    return networks[0], next(iter(named + nominations), None)


def _documents(source: Path, draft: Draft) -> Iterator[Document]:
    if source.is_file() and zipfile.is_zipfile(source):
        yield from _members(source, draft)
        return
    if source.is_dir() and (others := others_in(source)):
        draft.note(f"Not read from the folder {source.resolve().name!r}: {', '.join(others)}.")
    for path in files_in(source) if source.is_dir() else [source]:
        limits.require_size(path)
        content = path.read_bytes()
        root = _ROOT.search(decode(content))
        yield Document(str(path), root[1] if root else "", content, named=path == source)


def _members(path: Path, draft: Draft) -> Iterator[Document]:
    limits.require_archive(path)
    with zipfile.ZipFile(path) as archive:
        for member in sorted(archive.namelist()):
            name = PurePosixPath(member)
            if name.name.startswith("._"):  # macOS metadata
                continue
            if name.suffix.lower() == ".cdf":
                draft.note(f"The combined decisions of {name.name} are not used.")
            if name.suffix.lower() not in _KINDS:
                continue
            try:
                content = archive.read(member)
            except ZIP_ERRORS as error:
                problem = f"{member} cannot be unpacked ({error})"
                raise InputError(Fault(problem, "Unpack it yourself.", str(path))) from None
            yield Document(f"{path}/{member}", _KINDS[name.suffix.lower()], content, named=False)
