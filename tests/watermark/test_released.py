"""Strategies that were written with `in_encoder`, `in_stream` and `options` run unchanged."""

import dataclasses

import numpy as np
import pytest

import svcwm
from svcwm.codec.plan import Plan
from svcwm.schemes.iadwt import Iadwt, IadwtT
from svcwm.schemes.kutter import Kutter
from svcwm.watermark.blocks import BlockStrategy
from svcwm.watermark.registry import get_strategy, register_strategy
from svcwm.watermark.statistics import Finding
from svcwm.watermark.strategy import Capabilities, Embedder, Message, Searcher, Strategy
from tests.helpers import write_clip

KEY = svcwm.Key.from_seed(1)
SINGLE = svcwm.Settings(layers="single")

pytestmark = pytest.mark.filterwarnings("ignore:the mark is too weak")


class FindsNothing(Searcher):
    def feed(self, observation):
        pass

    def result(self):
        return Finding(0.0, 0.0)


class Darkens(Embedder):
    def mark(self, index, frame):
        return dataclasses.replace(frame, y=frame.y // 2)


class Brightens(Embedder):
    def plan(self, picture):
        return Plan(signal=np.full(picture.source.y.shape, 20, np.int16))

    def capacity(self, syntax):
        return 7

    def finish(self, what, it, meant):
        """The name was free."""


class DarkensAndBrightens(Darkens, Brightens):
    pass


def strategy_with(kind, **attributes):
    methods = {"embedder": lambda *_: kind(), "searcher": lambda *_: FindsNothing()}
    return type("Released", (Strategy,), methods | attributes)()


@pytest.fixture
def embed(tmp_path):
    source = write_clip(tmp_path / "in.y4m", 64, 48, 3)
    return lambda strategy, name="a.264": svcwm.embed(source, tmp_path / name, KEY, SINGLE, strategy=strategy)


@pytest.mark.parametrize("in_encoder", [True, False])
def test_marked_frames_are_measured_against_unmarked_ones_whatever_the_flag(embed, in_encoder):
    strategy = strategy_with(Darkens, in_encoder=in_encoder)
    assert 10 < embed(strategy).layers[0].psnr_y < 14
    assert 10 < embed(strategy, "a.y4m").layers[0].psnr_y < 14


@pytest.mark.parametrize("in_encoder", [True, False])
def test_a_plan_is_applied_and_counted_whatever_the_flag(embed, in_encoder):
    result = embed(strategy_with(Brightens, in_encoder=in_encoder))
    assert result.layers[0].psnr_y == pytest.approx(20 * np.log10(255 / 20), abs=0.3)
    assert result.capacity_bits == 21


def test_the_flag_chooses_between_two_methods_with_a_warning(embed):
    darkened, both = (embed(strategy_with(kind)).layers[0].psnr_y for kind in (Darkens, DarkensAndBrightens))
    assert both > darkened + 2
    with pytest.warns(svcwm.SvcwmWarning, match="its `plan` is not called"):
        assert embed(strategy_with(DarkensAndBrightens, in_encoder=False)).layers[0].psnr_y == darkened


def test_options_become_capabilities():
    options = frozenset({"message", "text", "psnr", "original"})
    expected = Capabilities(payload=Message(long=True), strength=False, psnr=True, registration=True)
    assert get_strategy(strategy_with(Darkens, options=options)).capabilities == expected
    with pytest.warns(svcwm.SvcwmWarning, match="'mesage', which means nothing"):
        assert get_strategy(strategy_with(Darkens, options={"mesage"})).capabilities.payload is None


def test_a_subclass_can_still_build_on_the_options_of_its_base():
    class Plain(BlockStrategy):
        options = BlockStrategy.options - {"detector"}

    assert Plain.options == {"strength", "enhancement", "locations"}
    assert Kutter.options == Kutter().options == {"strength", "psnr", "message"}
    assert get_strategy(Plain()).capabilities == Capabilities(enhancement=True, locations=True)


@pytest.mark.parametrize("base", [Kutter, Iadwt, IadwtT])
def test_a_subclass_inherits_the_place_of_its_base(embed, base):
    class Wrapped(base):
        def embedder(self, *arguments):
            inner, outer = super().embedder(*arguments), Embedder()
            outer.mark, outer.plan = inner.mark, inner.plan
            return outer

    class Unmarked(base):
        def embedder(self, *arguments):
            return Embedder()

    assert base.in_encoder is False
    assert embed(Unmarked(), "a.y4m").layers[0].psnr_y == 100
    assert embed(Wrapped(), "a.y4m").layers == embed(base(), "a.y4m").layers


def test_parameters_are_set_before_init_runs(monkeypatch):
    class Old(BlockStrategy):
        share: float = 0.5

        def __init__(self):
            self.twice = 2 * self.share

    monkeypatch.setattr("svcwm.watermark.registry._registered", {})
    register_strategy("old", Old)
    assert get_strategy("old:share=0.25").twice == 0.5
