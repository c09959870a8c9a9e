"""Find the fit among the objects of an .rds, .rda or .RData file."""

import re
from collections.abc import Iterator
from io import BufferedReader

from rfsrc.data.labels import listing
from rfsrc.data.readers.compression import decompressed, is_compressed
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.r_objects import RObject
from rfsrc.data.readers.r_serialization import SIGNATURE, EncodingError, parse
from rfsrc.data.readers.size_limits import SizeLimit, TooLargeError
from rfsrc.forest.fit import Fit
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.from_r.conversion import convert
from rfsrc.utils.archive import FAULTS
from rfsrc.utils.messages import suggest

_LONGEST_SIGNATURE = 32
_DEEPEST = 4  # lists within lists


def is_r_file(file: BufferedReader) -> bool:
    """Whether it starts as R's files do, and as no model file does."""
    start = file.peek(_LONGEST_SIGNATURE)
    return is_compressed(start) or re.match(SIGNATURE, start) is not None


def read_r_fit(file: BufferedReader, name: str | None, encoding: str | None) -> Fit:
    if name is not None and not isinstance(name, str):
        raise TypeError(f"name must be the name of a fit in the file; got {name!r:.60}.")
    encoding = Options(encoding=encoding).encoding
    try:
        return _read(file.read(), name, encoding)
    except ValueError as error:
        reason = str(error).replace("read_data(..., encoding", "load(..., encoding")
        raise ValueError(f"Cannot load {file.name}: {reason}") from error.__cause__


def _read(content: bytes, name: str | None, encoding: str | None) -> Fit:
    limit = SizeLimit(len(content))
    content = decompressed(content, limit)
    if not re.match(SIGNATURE, content):
        raise ValueError("it is compressed, but is not from R, and is not an rfsrc model file.")
    return fit_among(parse(content, limit, encoding), name, limit)


def fit_among(top: RObject, name: str | None, limit: SizeLimit) -> Fit:
    try:
        return convert(Components(_choose(top, name)), limit)
    except (UnsupportedError, TooLargeError, EncodingError) as error:
        raise ValueError(str(error)) from None
    except FAULTS as error:
        raise ValueError(
            f"it is damaged, or its fit is not as randomForestSRC makes one: {error!s:.300}"
        ) from error


def _choose(top: RObject, name: str | None) -> RObject:
    objects = dict(_objects(top, "", _DEEPEST))
    fits = {path: each for path, each in objects.items() if _is_fit(each)}
    if name is not None:
        if name in objects and name not in fits:
            raise UnsupportedError(f"{name!r} is {_describe(objects[name])}")
        if name not in fits:
            named = [path for path in fits if path]
            hint = suggest(name, named) or (f" It has {listing(named)}." if named else "")
            raise UnsupportedError(f"it has no fit named {name!r}.{hint}")
        return fits[name]
    if len(fits) > 1:
        raise UnsupportedError(
            f"it holds more than one fit: {listing(list(fits), 10)}. "
            f"Choose, as in load(..., name={next(iter(fits))!r})."
        )
    if fits:
        return next(iter(fits.values()))
    if classed := [each for each in objects.values() if each.strings("class")]:
        likeliest = max(classed, key=lambda each: each.inherits("rfsrc"))
        raise UnsupportedError(f"it holds no fit of randomForestSRC, but {_describe(likeliest)}")
    raise UnsupportedError("it holds no fit of randomForestSRC.")


def _objects(found: RObject, path: str, depth: int) -> Iterator[tuple[str, RObject]]:
    """It and what its lists hold, each under the R expression that selects it."""
    yield path, found
    # A prediction carries its forest, and a fit too.
    if not depth or found.inherits("grow", "forest", "predict", "data.frame"):
        return
    if found.type == "pairlist":
        elements = found.value
    elif found.type == "list":
        elements = zip(found.strings("names") or [""] * found.length, found.value, strict=False)
    else:
        return
    seen = set()
    for at, (label, each) in enumerate(elements, 1):
        step = f"{'$' * bool(path)}{label}" if label and label not in seen else f"[[{at}]]"
        seen.add(label)
        yield from _objects(each, path[:200] + step, depth - 1)


def _is_fit(found: RObject) -> bool:
    return found.type == "list" and found.inherits("rfsrc") and found.inherits("grow", "forest")


def _describe(found: RObject) -> str:
    if found.inherits("rfsrc") and found.inherits("predict"):
        return "a result of predict or vimp. In R, save the fit that it came from."
    if found.inherits("data.frame"):
        return "a data frame, which read_data reads."
    classes = found.strings("class") or [found.type]
    return f"an object of the class {listing(classes)}, which cannot be loaded."
