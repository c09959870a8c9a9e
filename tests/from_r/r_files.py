"""The workspaces that write_files.R wrote, and what R computed from their fits."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np

import rfsrc as rf
from rfsrc.data.readers.compression import decompressed
from rfsrc.data.readers.r_columns import as_numbers
from rfsrc.data.readers.r_serialization import parse
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.from_r.files import fit_among

VERSIONS = ("2.9.3", "3.2.3", "3.6.1")
LIMIT = SizeLimit(0)


def path_of(version="3.6.1"):
    return Path(__file__).with_name("files") / f"{version}.RData"


@cache
def workspace(version="3.6.1"):
    return parse(decompressed(path_of(version).read_bytes(), LIMIT), LIMIT)


def component(found, *names):
    for name in names:
        found = found.members()[name]
    return found


def numbers(found):
    shape = found.attributes["dim"].value if "dim" in found.attributes else -1
    return as_numbers(found).reshape(shape, order="F")


@cache
def table(name, version="3.6.1"):
    return rf.read_data(path_of(version), table=name)


def quietly(found, name=None):
    """What `load` does once the file is parsed, without its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return fit_among(found, name, LIMIT)


def loaded(name, version="3.6.1"):
    return quietly(workspace(version), f"fits${name}")


def editable(name, version="3.6.1"):
    return _copied(component(workspace(version), "fits", name))


def _copied(found):
    value = found.value
    if found.type == "list":
        value = [_copied(each) for each in value]
    copy = type(found)(found.type, value.copy() if isinstance(value, list | np.ndarray) else value)
    copy.attributes = {name: _copied(each) for name, each in found.attributes.items()}
    return copy
