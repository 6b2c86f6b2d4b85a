"""The bridge to R. R starts in the process that first needs it, and only on its main thread."""

import contextlib
import io
import os
import shutil
import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from cm_bench._errors import CmBenchError, UnavailableError
from cm_bench._files import shipped

REMEDIES = {
    "R": "Install R (Debian: apt-get install r-base-core), and put it on PATH or set R_HOME.",
    "rpy2": 'Run pip install ".[r]" in a clone of cm_bench, once R is installed.',
    "gbm": "Install it (Debian: apt-get install r-cran-gbm).",
    "cfcausal": "Install version 0.2.1 as described at https://github.com/lihualei71/cfcausal.",
    "aciccomp2016": "Install it as described at https://github.com/vdorie/aciccomp/tree/master/2016.",
}


class RError(CmBenchError, RuntimeError):
    """R stopped with an error."""


class RWarning(UserWarning):
    """R gave a warning."""


def r_is_installed() -> bool:
    home = os.environ.get("R_HOME")
    return os.path.isdir(home) if home else shutil.which("R") is not None


def versions(packages: Sequence[str] = ()) -> dict[str, str]:
    """The versions of R and of these packages; stops at the first part that is missing."""
    _start()
    found = {"R": str(call("installed_version", "base")["version"][0])}
    for package in packages:
        found[package] = str(call("installed_version", package)["version"][0])
        if not found[package]:
            raise UnavailableError(f"The R package {package} is not installed. {REMEDIES[package]}")
    return found


def call(function: str, *arguments: Any) -> dict[str, np.ndarray]:
    """Call a function of baselines_r/, which returns a named list of vectors."""
    if threading.current_thread() is not threading.main_thread():
        raise RError("R cannot be called from a thread. Use processes, such as joblib's loky backend.")
    r, glue = _start()
    reply = _as_dict(glue["quietly"](glue[function], *(_to_r(r, argument) for argument in arguments)))
    for message in dict.fromkeys(reply["warnings"]):
        warnings.warn(f"R: {message}", RWarning, stacklevel=2)
    if len(reply["error"]):
        raise RError(f"R stopped in {function}: {reply['error'][0]}")
    return {name: np.array(list(vector)) for name, vector in _as_dict(reply["value"]).items()}


@cache
def _start() -> tuple[Any, Any]:
    if not r_is_installed():
        raise UnavailableError(f"R is not installed. {REMEDIES['R']}")
    if find_spec("rpy2") is None:
        raise UnavailableError(f"rpy2 is not installed. {REMEDIES['rpy2']}")
    try:
        with contextlib.redirect_stdout(io.StringIO()), _library_path_kept():
            import rpy2.rinterface as r

            r.initr()
    except Exception as error:  # A mismatch with R is cffi's own error, not an ImportError.
        raise UnavailableError(f"rpy2 cannot start this R ({error}). {REMEDIES['rpy2']}") from None
    glue = r.baseenv["new.env"](parent=r.globalenv)
    for script in sorted(shipped("baselines_r").glob("*.R")):
        r.baseenv["sys.source"](r.StrSexpVector([str(script)]), envir=glue)
    return r, glue


@contextlib.contextmanager
def _library_path_kept() -> Iterator[None]:
    """rpy2 puts the system's libraries on LD_LIBRARY_PATH, where a worker would find another libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ["LD_LIBRARY_PATH"] = before or ""
        if before is None:
            del os.environ["LD_LIBRARY_PATH"]


def _as_dict(named_list: Any) -> dict[str, Any]:
    return dict(zip(named_list.names, named_list, strict=True))


def _to_r(r: Any, value: Any) -> Any:
    if isinstance(value, str):
        return r.StrSexpVector([value])
    if isinstance(value, bool):
        return r.BoolSexpVector([value])
    array = np.asarray(value, dtype=float)
    vector = r.FloatSexpVector(array.ravel(order="F").tolist())
    if array.ndim == 2:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector
