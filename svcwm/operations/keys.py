"""Making a key file."""

from svcwm.files import StrPath
from svcwm.watermark.key import Key


def keygen(keyfile: StrPath) -> Key:
    """Writes a new secret key, readable by its owner only. An existing file is never replaced."""
    key = Key.generate()
    key.save(keyfile)
    return key
