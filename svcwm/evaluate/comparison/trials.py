"""The tasks of a comparison. Each marks one clip once, measures it, attacks it and looks for the mark."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypedDict

from svcwm.codec.settings import Settings
from svcwm.errors import InputError, PluginError
from svcwm.evaluate.attacks.method import Method
from svcwm.evaluate.attacks.suites import RemovalSearch
from svcwm.evaluate.comparison.conditions import Condition, is_common, parse_condition
from svcwm.evaluate.comparison.payloads import carrying, own_bits
from svcwm.evaluate.comparison.pictures import Snapshot, take_picture
from svcwm.evaluate.comparison.readings import Reading
from svcwm.evaluate.comparison.records import BitRates, Metrics
from svcwm.evaluate.comparison.removal import removals, search_removal
from svcwm.evaluate.comparison.security import forgeries, forgery_target
from svcwm.evaluate.comparison.spool import Original
from svcwm.evaluate.comparison.targets import Target
from svcwm.evaluate.comparison.trial_reading import (
    Failure,
    Reader,
    TimedResponse,
    caught,
    judged,
    read_after,
    read_clip,
)
from svcwm.evaluate.comparison.workspace import ClipConfig, ClipWorkspace, EncodedClip, open_workspace
from svcwm.plugins.loading import wrap_plugin_errors
from svcwm.watermark.embedder import place_of
from svcwm.watermark.key import Key
from svcwm.watermark.marking import check_room
from svcwm.watermark.payload.bits import BitArray, key_bits
from svcwm.watermark.registry import Recipe
from svcwm.watermark.strategy import Embedder, Marking, Strategy, new_embedder


@dataclass(frozen=True, kw_only=True)
class TrialTask:
    config: ClipConfig
    recipe: Recipe
    enhancement: str = Marking.enhancement
    strength: float | None = None
    target: Target | None = None
    """Chooses the strength, if none is given."""
    first_try: float = 1.0
    """The strength at which that search starts."""
    payload: BitArray | None = None
    """The user's."""
    seed: int = 0
    run: int = 0
    wrong_keys: int = 0
    conditions: tuple[Condition, ...] = ()
    readings: tuple[Reading, ...] = ()
    picture: bool = False
    forges: bool = False
    other_clip: ClipConfig | None = None
    """What the mark is forged into."""
    removal: tuple[RemovalSearch, float] | None = None
    """With the false-alarm rate at which the mark counts as removed."""

    @cached_property
    def strategy(self) -> Strategy:
        return self.recipe.make()

    def key(self, role: str = "right") -> Key:
        """Derived from public values, so it is no secret. No two clips share one."""
        return Key.from_seed(f"compare/{self.seed}/{self.config.path.name}/{self.run}/{role}")

    def bits(self, key: Key, *, is_copy: bool = False) -> BitArray | None:
        """What the mark of `key` carries. A copy for collusion has other bits, in the payload's shape."""
        if self.payload is None:
            return own_bits(self.strategy.capabilities.payload, key)
        return key_bits(key, self.payload.size).reshape(self.payload.shape) if is_copy else self.payload

    def embedder_for(
        self, workspace: ClipWorkspace, strength: float | None, slot: int = 0, *, shared: bool = False
    ) -> Callable[[Settings], Embedder]:
        """Slot 0 is the marked video, and the others are copies for collusion. `shared` ones have its key."""
        key = self.key(f"copy {slot}") if slot else self.key()
        marking = Marking(enhancement=self.enhancement, strength=strength)
        marking = carrying(marking, self.strategy.capabilities.payload, self.bits(key, is_copy=slot > 0))
        return partial(
            new_embedder, self.strategy, self.key() if shared else key, marking, workspace.source.info
        )

    def mark(
        self, workspace: ClipWorkspace, strength: float | None, slot: int = 0, *, shared: bool = False
    ) -> EncodedClip:
        locate = not slot and any(reading.located for reading in self.readings)
        embedder_for = self.embedder_for(workspace, strength, slot, shared=shared)
        return workspace.encode(embedder_for, self.strategy.name, f"{slot}-{shared}", locate=locate)

    def copies(self, workspace: ClipWorkspace, strength: float | None, *, shared: bool) -> list[EncodedClip]:
        """As many as any collusion needs. None if they would all be equal."""
        if shared and self.strategy.capabilities.payload is None:
            return []
        count = max((each.copies for each in self.conditions if each.shares_key == shared), default=1)
        return [self.mark(workspace, strength, slot, shared=shared) for slot in range(1, count)]

    def readers(self, test: str) -> list[Reader]:
        # One wrong key would respond alike after every attack, and so count many times.
        keys = [self.key(), *(self.key(f"wrong {n} {test}") for n in range(self.wrong_keys))]
        payloads = list(map(self.bits, keys))
        return [Reader(self.strategy, reading, keys, payloads) for reading in self.readings]

    def payloads(self, copies: int = 1) -> list[BitArray]:
        """Those of the marked video and its copies, any of which names a colluder."""
        others = (self.bits(self.key(f"copy {slot}"), is_copy=True) for slot in range(1, copies))
        return [bits for bits in (self.bits(self.key()), *others) if bits is not None]


class EncodeOutcome(TypedDict):
    rates: BitRates
    metrics: Metrics
    seconds: float
    frames: int


class MarkOutcome(EncodeOutcome):
    place: str
    strength: float | None
    capacity_bits: int | None
    payload_bits: int
    payload_refused: str | None
    readings: list[list[TimedResponse]]
    """By reading, and then by attack."""
    removals: list[list[TimedResponse]]
    """By reading."""
    forgeries: list[list[TimedResponse]]
    """By forgery, and then by reading."""
    unmarked: list[TimedResponse]
    """By reading, if forgeries were tried."""
    picture: Snapshot | None


def run_unmarked(config: ClipConfig) -> EncodeOutcome:
    with open_workspace(config) as workspace:
        return _measure(workspace, workspace.unmarked)


@wrap_plugin_errors()
def run_trial(trial: TrialTask) -> MarkOutcome | str:
    """Says why, if the strategy cannot mark the clip. An attack's error concerns all, and is raised."""
    with open_workspace(trial.config) as workspace:
        try:
            with caught():
                trial, refusal, (strength, coded) = _marked(trial, workspace)
                copies = {each: trial.copies(workspace, strength, shared=each) for each in (False, True)}
                embedder = trial.embedder_for(workspace, strength)(trial.config.settings)
                capacity = coded.capacity(embedder)
        except Failure as failure:
            return str(failure)
        marking = Marking(enhancement=trial.enhancement, strength=strength)
        method = Method(trial.strategy, marking, trial.config.settings, trial.config.encoder)
        by_attack = [
            _read(trial, workspace, each, [coded, *copies[each.shares_key]], method)
            for each in trial.conditions
        ]
        by_reading = [list(each) for each in zip(*by_attack, strict=True)]
        searched = [
            _search_removal(
                replace(trial, readings=(reading,), wrong_keys=0), workspace, coded, method, found
            )
            for reading, found in zip(trial.readings, by_reading, strict=True)
        ]
        picture = None
        if trial.picture:
            picture = take_picture(workspace.source, workspace.unmarked.layers[-1], coded.layers[-1])
        return {
            **_measure(workspace, coded),
            "place": place_of(embedder),
            "strength": strength,
            "capacity_bits": capacity,
            "payload_bits": sum(bits.size for bits in trial.payloads()),
            "payload_refused": refusal,
            "readings": by_reading,
            "removals": searched,
            "forgeries": list(_read_forgeries(trial, workspace, coded, method)) if trial.forges else [],
            "unmarked": _read_unmarked(trial, workspace, coded, method) if trial.forges else [],
            "picture": picture,
        }


def went_well(outcome: MarkOutcome | str) -> bool:
    """A failure may come from a missing library or file, so it is tried again in the next run."""
    if isinstance(outcome, str):
        return False
    groups = [*outcome["readings"], *outcome["removals"], *outcome["forgeries"], outcome["unmarked"]]
    return not any(each["response"]["error"] for group in groups for each in group)


def _measure(workspace: ClipWorkspace, coded: EncodedClip) -> EncodeOutcome:
    return {
        "rates": coded.rates(),
        "metrics": workspace.measure(coded),
        "seconds": coded.seconds,
        "frames": len(workspace.source),
    }


def _marked(
    trial: TrialTask, workspace: ClipWorkspace
) -> tuple[TrialTask, str | None, tuple[float | None, EncodedClip]]:
    """The trial as it ran, and why it went without the user's payload, if it did."""
    if trial.payload is None:
        return trial, None, _calibrated(trial, workspace)
    refusal = "it is a mark without a payload"
    if (carried := trial.strategy.capabilities.payload) is not None:
        try:
            check_room(trial.strategy.name, carried, trial.payload.shape)
            return trial, None, _calibrated(trial, workspace)
        except PluginError:
            raise
        except InputError as error:  # Only marking tells a video's capacity. Any other cause comes again.
            refusal = str(error)
    trial = replace(trial, payload=None)
    return trial, refusal, _calibrated(trial, workspace)


def _calibrated(trial: TrialTask, workspace: ClipWorkspace) -> tuple[float | None, EncodedClip]:
    target = trial.target
    if target is None or trial.strength is not None or not trial.strategy.capabilities.strength:
        return trial.strength, trial.mark(workspace, trial.strength)
    latest: dict[float, EncodedClip] = {}

    def cost_at(strength: float) -> float:
        latest.clear()
        latest[strength] = trial.mark(workspace, strength)
        return target.cost(workspace, latest[strength])

    strength = target.search(cost_at, trial.first_try)
    return strength, latest.get(strength) or trial.mark(workspace, strength)


def _read(
    trial: TrialTask,
    workspace: ClipWorkspace,
    condition: Condition,
    copies: list[EncodedClip],
    method: Method,
) -> list[TimedResponse]:
    readers = trial.readers(condition.name)
    psnr = read_after(condition, trial.seed + trial.run, copies, workspace.original, readers, method)
    payloads = trial.payloads(condition.copies if condition.shares_key else 1)
    return [reader.outcome(condition.name, payloads, psnr) for reader in readers]


def _search_removal(
    trial: TrialTask, workspace: ClipWorkspace, coded: EncodedClip, method: Method, found: list[TimedResponse]
) -> list[TimedResponse]:
    """`found` is what the trial's one reading gave after its own attacks."""
    tried: list[TimedResponse] = []
    if trial.removal is None or trial.readings[0].domain != "pixel":
        return tried
    search, pf = trial.removal

    def price(outcomes: list[TimedResponse]) -> float:
        common = (judged(each["response"], pf) for each in outcomes if is_common(each["response"]["attack"]))
        return max((psnr for psnr, _ in removals(common)), default=-math.inf)

    def removes(attack: str) -> bool:
        tried.extend(_read(trial, workspace, parse_condition(attack, len(coded.stack)), [coded], method))
        return math.isfinite(price(tried[-1:]))

    search_removal(search, removes, known=price(found))
    return tried


def _read_forgeries(
    trial: TrialTask, workspace: ClipWorkspace, coded: EncodedClip, method: Method
) -> Iterator[list[TimedResponse]]:
    """A strategy that needs the original gets the target's."""
    target = forgery_target(workspace, trial.other_clip)
    original = Original(target)
    for name, forged in forgeries(method, coded, target, trial.seed + trial.run):
        readers = replace(trial, wrong_keys=0).readers(name)
        psnr = read_clip(forged, [each for each in readers if not each.reading.located], original, target)
        yield [reader.outcome(name, trial.payloads(), psnr) for reader in readers]


def _read_unmarked(
    trial: TrialTask, workspace: ClipWorkspace, coded: EncodedClip, method: Method
) -> list[TimedResponse]:
    readers, unmarked = replace(trial, wrong_keys=0).readers(""), workspace.unmarked
    copies = [replace(unmarked, locations=coded.locations)]
    read_after(trial.conditions[0], trial.seed, copies, workspace.original, readers, method)
    return [reader.outcome("unmarked", trial.payloads(), None) for reader in readers]
