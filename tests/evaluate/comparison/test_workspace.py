"""What the time of embedding includes. The clock is a counter, which each stage advances by its own step."""

import pytest

from svcwm.codec import rewritten_units
from svcwm.codec.model import Model
from svcwm.codec.settings import Settings
from svcwm.evaluate.comparison.workspace import ClipConfig, open_workspace
from svcwm.util import stopwatch
from svcwm.watermark.embedder import FrameEmbedder, StreamEmbedder
from tests.helpers import write_clip

FRAMES, LAYERS = 5, 2
MARKING, ENCODING, DECODING = 1, 100, 10_000


@pytest.fixture
def spent(monkeypatch):
    steps = []

    def costing(step, stage):
        def run(*arguments, **options):
            for item in stage(*arguments, **options):
                steps.append(step)
                yield item

        return run

    monkeypatch.setattr(stopwatch, "_now", lambda: sum(steps))
    monkeypatch.setattr(Model, "encode", costing(ENCODING, Model.encode))
    monkeypatch.setattr(rewritten_units, "decode", costing(DECODING, rewritten_units.decode))
    return steps


@pytest.fixture
def workspace(tmp_path):
    path = write_clip(tmp_path / "in.y4m", 64, 64, FRAMES)
    with open_workspace(ClipConfig(path=path, settings=Settings(preset="fast", threads=1))) as opened:
        yield opened


class Before(FrameEmbedder):
    def __init__(self, spent):
        self.spent = spent

    def mark(self, index, frame):
        self.spent.append(MARKING)
        return frame


class InStream(StreamEmbedder):
    def __init__(self, spent, scouts=()):
        self.spent, self.scouts = spent, iter(scouts)

    def first_pass(self):
        return next(self.scouts, None)

    def rewrite(self, syntax):
        self.spent.append(MARKING)


def test_a_mark_before_the_encoder_is_timed_with_the_encode(workspace, spent):
    assert workspace.unmarked.seconds == FRAMES * ENCODING
    assert workspace.encode(lambda _: Before(spent)).seconds == FRAMES * (MARKING + ENCODING)


def test_a_compressed_domain_mark_is_timed_without_the_encode_and_the_decoding(workspace, spent):
    assert workspace.encode(lambda _: InStream(spent)).seconds == FRAMES * LAYERS * MARKING
    assert set(spent) == {MARKING, ENCODING, DECODING}


def test_its_first_pass_counts_too(workspace, spent):
    coded = workspace.encode(lambda _: InStream(spent, [InStream(spent)]))
    assert coded.seconds == 2 * FRAMES * LAYERS * MARKING
