"""What every result object can do: print as text, show in a notebook, and be stored."""

from .._storage import Stored
from .document import Document
from .html import as_fragment
from .text import as_text


class Result(Stored):
    """A result that lays itself out as a `Document`."""

    _public_module = "skopls.results"

    def _document(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._document())

    def _repr_html_(self) -> str:
        return as_fragment(self._document())
