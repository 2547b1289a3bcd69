"""Files of the first release, which every later one must read. Never make them again."""

from pathlib import Path

import pytest

from svcwm import operations
from svcwm.codec.settings import Point
from svcwm.watermark.key import Key

DATA = Path(__file__).parent / "data"
KEY = DATA / "public-test.key"


@pytest.mark.parametrize("domain", ["pixel", "residual"])
@pytest.mark.parametrize("layer", [0, 1])
@pytest.mark.parametrize("name", ["every-block", "independent", "nonzero", "watson"])
def test_a_stored_stream_is_still_detected(name, layer, domain):
    options = {"point": Point(layer=layer), "domain": domain}
    if name == "nonzero":
        options["locations"] = DATA / "nonzero.loc"
    assert operations.detect(DATA / f"{name}.264", KEY, **options).detected
    assert not operations.detect(DATA / f"{name}.264", Key.from_seed(0), **options).detected
