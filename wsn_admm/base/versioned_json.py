"""Reads this package's versioned JSON files: results, gateway.json and saved routes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from wsn_admm.base.errors import InputError

_Read = TypeVar("_Read")


class VersionError(InputError):
    """The file is of the right kind, but has a format version that this release cannot read."""


def read_document(
    path: str | Path, what: str, version: int, key: str, read: Callable[[dict[str, Any]], _Read]
) -> _Read:
    """Parse a JSON file, check its version, and return what `read` makes of it.

    `what` names the kind of file in messages, and every file of that kind has the top-level `key`.
    If `read` fails on a missing or malformed value, that becomes an InputError.
    """
    try:
        document = json.loads(Path(path).read_bytes(), parse_constant=_refuse_non_finite)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {what}: it is not strict JSON ({error})") from error
    if not isinstance(document, dict) or key not in document:
        raise InputError(f"{path} is not a {what}: it has no {key!r}")
    if document.get("version") != version:
        raise VersionError(
            f"{path} is a {what} of version {document.get('version')!r}; "
            f"this release reads version {version}"
        )
    try:
        return read(document)
    except KeyError as error:
        raise InputError(f"{path} is not a whole {what}: {error} is missing") from error
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{path} is not a usable {what}: {error}") from error


def _refuse_non_finite(word: str) -> None:
    raise ValueError(f"it holds {word}")
