"""The data layer: a data frame and an R formula become a schema and encoded columns."""

from rfsrc.data.decoding import decode
from rfsrc.data.encoding import Encoded, encode_entry, encode_new, encode_training
from rfsrc.data.frames import as_frame
from rfsrc.data.schema import Schema
from rfsrc.data.scope import caller_scope
from rfsrc.data.syntax import quote_name
from rfsrc.data.variables import Variable

__all__ = [
    "Encoded",
    "Schema",
    "Variable",
    "as_frame",
    "caller_scope",
    "decode",
    "encode_entry",
    "encode_new",
    "encode_training",
    "quote_name",
]
