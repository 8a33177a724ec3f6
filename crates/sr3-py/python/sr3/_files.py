"""Model files, which are those of the command line."""

import json
import os
import uuid
from pathlib import Path

from . import _core

PathLike = str | os.PathLike[str]


def write(saved: _core.Saved, path: PathLike) -> None:
    """Writes the whole file or, if that fails, leaves what was there."""
    target = Path(path).resolve()
    staged = target.with_name(f".sr3-{uuid.uuid4().hex}")
    try:
        staged.write_bytes(saved.to_json().encode())
        if target.is_file():
            staged.chmod(target.stat().st_mode)
        staged.replace(target)
    except OSError as cause:
        raise OSError(cause.errno, cause.strerror, os.fspath(path)) from None
    finally:
        staged.unlink(missing_ok=True)


def read(path: PathLike) -> _core.Saved:
    content = Path(path).read_bytes()
    try:
        return _core.Saved(content.decode(json.detect_encoding(content)))
    except UnicodeDecodeError:
        raise ValueError(f"{os.fspath(path)}: not a valid sr3 model: it is not text") from None
    except ValueError as cause:
        raise ValueError(f"{os.fspath(path)}: {cause}") from None
