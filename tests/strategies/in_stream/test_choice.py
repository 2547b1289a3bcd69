import numpy as np
import pytest

from svcwm.strategies.in_stream.choice import spread


@pytest.mark.parametrize("most", [1, 128, 768, 5000])
def test_the_choice_has_an_order_that_no_processor_changes(most):
    places = np.sort(np.random.default_rng(1).choice(100_000, 3000, replace=False))
    hashes = [int(place) * 2654435769 % 2**32 for place in places]
    lowest = sorted(range(len(places)), key=hashes.__getitem__)[:most]
    assert spread(places, most).tolist() == sorted(lowest)
