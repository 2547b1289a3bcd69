import pytest

from svcwm.watermark.calibration import STRONGEST, WEAKEST, find_strength


@pytest.mark.parametrize("floor", [0, 5])
@pytest.mark.parametrize("power", [0.7, 1, 2, 3])
@pytest.mark.parametrize("wanted", [0.02, 0.9, 7])
def test_the_search_for_a_strength_takes_few_encodes(floor, power, wanted):
    tried = []

    def error_at(strength):
        tried.append(strength)
        return floor + 4 * (strength / wanted) ** power

    found = find_strength(error_at, floor=floor, target=floor + 4)
    assert error_at(found) == pytest.approx(floor + 4, rel=0.012)
    assert len(tried) <= 7


def test_a_mark_that_rounding_erases_at_first_is_still_raised():
    def error_at(strength):
        return max(strength - 3, 0) ** 2

    assert find_strength(error_at, target=4) == pytest.approx(5, rel=0.01)


def test_a_target_out_of_reach_gives_the_strongest():
    assert find_strength(lambda strength: strength, target=1000) == STRONGEST


def test_a_mark_that_cannot_get_weaker_ends_the_search():
    tried = []

    def error_at(strength):
        tried.append(strength)
        return 100 * max(strength, 0.5) ** 2

    assert find_strength(error_at, target=4) == tried[-1] < 0.5
    assert len(tried) == 3


def test_a_good_start_takes_one_try():
    assert find_strength({0.3: 4.0}.__getitem__, target=4, start=0.3) == 0.3


def test_a_target_that_rounds_to_the_floor_gives_the_weakest():
    found = find_strength(lambda strength: 100 + 1000 * strength, floor=100, target=100 + 1e-300)
    assert found == pytest.approx(WEAKEST, rel=1e-3)
