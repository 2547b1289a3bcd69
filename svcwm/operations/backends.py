"""The choice between svcwm's own codec and the reference software."""

from svcwm.codec.backend import Backend
from svcwm.errors import InputError
from svcwm.files import StrPath


def get_backend(backend: Backend | str = "model", bin: StrPath | None = None) -> Backend:
    """The back end `model` or `jsvm`. JSVM's programs are in `bin`, or else in $SVCWM_JSVM_BIN."""
    if not isinstance(backend, str):
        return backend
    if backend == "model":
        from svcwm.codec.model import Model

        return Model()
    if backend == "jsvm":
        from svcwm.jsvm import Jsvm

        return Jsvm(bin)
    raise InputError(f"backend must be model or jsvm, not {backend!r}")
