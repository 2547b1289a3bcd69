"""One rule at several of the three places, and what each mark does to each frame of each layer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from svcwm import kernels
from svcwm.codec.gop import picture_qp
from svcwm.codec.plan import Plan
from svcwm.codec.pyramid import crop, layer_sources, with_signal
from svcwm.codec.settings import Settings
from svcwm.codec.syntax import PictureType, Syntax
from svcwm.evaluate.comparison.trials import TrialTask
from svcwm.evaluate.comparison.workspace import ClipConfig, ClipWorkspace, EncodedClip, open_workspace
from svcwm.strategies.in_loop.paper import EveryBlock
from svcwm.strategies.in_loop.parity import Parity
from svcwm.video.frame import Frame, VideoInfo
from svcwm.video.psnr import mean_square_error, psnr_of
from svcwm.watermark.carriers import Carriers, StreamCarrierStrategy
from svcwm.watermark.coefficients import pattern, place, residual
from svcwm.watermark.key import Key
from svcwm.watermark.registry import Recipe
from svcwm.watermark.strategy import Capabilities, Embedder, FrameEmbedder, Marking, StreamEmbedder


def _signs(key: Key, rows: int, columns: int) -> NDArray[np.int16]:
    positions = EveryBlock.positions
    return place(pattern(key, 0, positions, rows, columns).astype(np.int16), positions)


class SignsBefore(EveryBlock):
    """What the paper's ±1 adds to the base layer's samples, upsampled and added to the source."""

    capabilities = Capabilities(strength=False)

    def embedder(self, key: Key, marking: Marking, info: VideoInfo, settings: Settings) -> Embedder:
        base = settings.stack(info.width, info.height)[0]
        signs = _signs(key, base.coded_height // 4, base.coded_width // 4)
        signal = kernels.upsample_signal(residual(signs, picture_qp(base.qp, 0, settings.gop)))
        return _AddToSource(Plan(signal=signal[: info.height, : info.width]), settings.intra_period)


@dataclass(frozen=True)
class _AddToSource(FrameEmbedder):
    addition: Plan
    period: int

    def mark(self, index: int, frame: Frame) -> Frame:
        return frame if index % self.period else with_signal(frame, self.addition)


class SignsInStream(EveryBlock):
    """The paper's ±1 on the same levels, after the encoder has finished."""

    capabilities = Capabilities(strength=False)

    def embedder(self, key: Key, marking: Marking, info: VideoInfo, settings: Settings) -> Embedder:
        return _AddToLevels(key)


@dataclass(frozen=True)
class _AddToLevels(StreamEmbedder):
    key: Key

    def rewrite(self, syntax: Syntax) -> Syntax | None:
        if syntax.layer or syntax.picture_type != PictureType.I:
            return None
        return replace(syntax, blocks=syntax.blocks + _signs(self.key, *syntax.blocks.shape[:2]))


class ParityInStream(StreamCarrierStrategy, Parity):
    """The same places and the same reader. A wrong level shrinks, unless it would no longer carry its bit."""

    def rewrite(self, syntax: Syntax, carriers: Carriers) -> Syntax:
        held, wanted = self.read(syntax), carriers.bits(syntax.blocks.shape)
        wrong = (held >= 0) & (wanted >= 0) & (held != wanted)
        steps = np.sign(syntax.blocks) * np.where(np.abs(syntax.blocks) > self.threshold, -1, 1)
        return replace(syntax, blocks=(syntax.blocks + wrong * steps).astype(np.int16))


@dataclass(frozen=True)
class Drift:
    config: ClipConfig
    recipes: tuple[Recipe, ...]


def losses(task: Drift) -> dict[str, list[list[float]]]:
    """By strategy, layer and frame: the loss of luma PSNR, with the first key of `compare`."""
    with open_workspace(task.config) as workspace:
        plain = _psnrs(workspace, workspace.unmarked)
        marked = {
            each.name: _psnrs(workspace, TrialTask(config=task.config, recipe=each).mark(workspace, None))
            for each in task.recipes
        }
        return {name: (plain - psnrs).tolist() for name, psnrs in marked.items()}


def _psnrs(workspace: ClipWorkspace, coded: EncodedClip) -> NDArray[np.float64]:
    by_frame = [
        [
            psnr_of(mean_square_error(crop(source, layer).y, video[index].y))
            for source, layer, video in zip(
                layer_sources(frame, coded.stack), coded.stack, coded.layers, strict=True
            )
        ]
        for index, frame in enumerate(workspace.source)
    ]
    return np.transpose(by_frame)
