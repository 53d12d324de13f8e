"""A client for Taxicab, the nearest-neighbour search server for l1, l2 and cosine distances.

>>> import taxicab
>>> with taxicab.local() as client:
...     places = client.load("places", [[3, 0], [2, 2]], ids=["library", "museum"])
...     places.query([0, 0], limit=1)[0].id
'library'
"""

from ._client import Client
from ._collection import Collection
from ._errors import (AccessError, ConflictError, Error, InvalidRequestError, LoadWarning,
                      NotFoundError, ServerError, TooLargeError, TransportError, UnavailableError)
from ._local import local
from ._results import Hit, Hits, Point

__version__ = "1.1.0"

__all__ = [
    "AccessError", "Client", "Collection", "ConflictError", "Error", "Hit", "Hits",
    "InvalidRequestError", "LoadWarning", "NotFoundError", "Point", "ServerError", "TooLargeError",
    "TransportError", "UnavailableError", "local",
]
