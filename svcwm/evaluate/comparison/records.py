"""The records of `results.json`. docs/compare.md has the method."""

from typing import Any, Literal, TypedDict

FORMAT = "svcwm-compare"
VERSION = 3

Metrics = dict[str, float]
Fate = Literal["detected", "missed", "not_applicable", "failed"]
FATES: tuple[Fate, ...] = ("detected", "missed", "not_applicable", "failed")


# What was asked for.


class StrategyRecord(TypedDict):
    name: str
    blind: bool
    place: str | None
    fragile: bool
    """Whether its mark is only in the stream's syntax, so that decoding removes it."""
    strength: float | None
    """One of its own, which no level changes."""


class ReadingMethod(TypedDict):
    domain: str
    detector: str | None
    located: bool


class ReadingRecord(ReadingMethod):
    name: str
    strategy: str


class SuiteRecord(TypedDict):
    name: str
    version: int


class RangeRecord(TypedDict):
    name: str
    attack: str
    parameter: str
    unit: str
    values: list[float]
    attacks: list[str]


class PayloadRecord(TypedDict):
    name: str | None
    shape: list[int]
    pixels: str | None
    """Those of an image, row by row and eight to a byte, in base 64."""


class StudyOptions(TypedDict):
    strategies: list[StrategyRecord]
    readings: list[ReadingRecord]
    attacks: list[str]
    qps: list[int | None]
    """Only null with `codec` or `bitrate`, where no QP is set."""
    level_kind: str
    """What a `level` is: `strength`, `psnr`, `psnr_loss` or `extra_rate`."""
    levels: list[float]
    coding: dict[str, Any]
    """The fields of `Settings`."""
    metrics: list[str]
    viewing: dict[str, Any]
    """The fields of `Viewing`."""
    enhancement: str
    pf: float
    wrong_keys: int
    seed: int


class Options(StudyOptions):
    suites: list[SuiteRecord]
    ranges: list[RangeRecord]
    backend: str
    codec: dict[str, Any] | None
    """What `Encoder.describe` gives."""
    bitrate: float | None
    """In kbit/s, if every encode aims at it."""
    conceal: bool
    """Whether the pictures that an attack lost were filled in."""
    runs: int
    payload: PayloadRecord | None
    labels: dict[str, str]
    """The user's, by the name of a strategy, reading, attack, range or clip."""


class ClipRecord(TypedDict):
    name: str
    width: int
    height: int
    fps: float
    frames: int


# What was measured.


class BitRates(TypedDict):
    kbps: float
    layers: list[dict[str, Any]] | None
    """The fields of each layer's `LayerResult`. Its `psnr_y` is a mean over frames, as in JSVM. That of
    `metrics` is the PSNR of the mean error, as in FFmpeg."""


class UnmarkedRecord(BitRates):
    clip: str
    qp: int | None
    metrics: Metrics


class TrialId(TypedDict):
    strategy: str
    clip: str
    qp: int | None
    level: float
    run: int


class Response(TypedDict):
    """What one reading found after one attack. The figures are null unless the mark could be read."""

    attack: str
    z: float | None
    log10_p: float | None
    message_read: bool | None
    bit_accuracy: float | None
    """The share of the code word that is right before error correction."""
    ber: float | None
    nc: float | None
    psnr_y: float | None
    """Of the attacked video against the marked one, or of a forgery against its target."""
    wrong_keys: list[float]
    """Their `log10_p`."""
    applies: bool
    error: str | None


class AttackRecord(Response):
    detected: bool


class MarkCosts(BitRates):
    strength: float | None
    on_target: bool | None
    extra_rate: float
    """In percent of the unmarked rate."""
    psnr_loss: float
    """In dB of luma."""
    quality_loss: float | None
    """The same, with what the mark adds to chroma."""
    capacity_bits: int | None
    payload_bits: int | None
    """What the mark carried. It is 0 for one that is only present or absent."""
    payload_refused: str | None
    """Why that was not the user's payload."""
    metrics: Metrics


class TrialRecord(TrialId, ReadingMethod, MarkCosts):
    reading: str
    attacks: list[AttackRecord]
    removals: list[AttackRecord]
    """The attacks that a suite's search for the price of removal tried."""
    forgeries: list[AttackRecord]
    unmarked: AttackRecord | None
    """What the right key finds in the clip coded without a mark. Like `forgeries`, only in some suites."""


class FailureRecord(TrialId):
    error: str


class TimeRecord(TypedDict):
    """That of an unmarked encode has only `clip`, `qp` and `embed`.

    Both are processor seconds. Embedding includes the encode, unless it rewrites a finished stream. Detection
    is with one key on the untouched video, without decoding.
    """

    strategy: str | None
    reading: str | None
    clip: str
    qp: int | None
    level: float | None
    run: int | None
    embed: float
    detect: float | None


class PictureRecord(TypedDict):
    strategy: str
    clip: str
    frame: int


class LogoRecord(TypedDict):
    """The image as it was read, with the first key at the first QP and level."""

    reading: str
    clip: str
    attack: str
    pixels: str


class Measurements(TypedDict):
    unmarked: list[UnmarkedRecord]
    trials: list[TrialRecord]
    failures: list[FailureRecord]
    times: list[TimeRecord]
    pictures: list[PictureRecord]
    logos: list[LogoRecord]


class RawResults(Measurements):
    format: str
    version: int
    svcwm: str
    options: Options
    clips: list[ClipRecord]


# What follows from the measurements.


class BitSummary(TypedDict):
    messages_read: int | None
    bit_accuracy: float | None
    ber: float | None
    nc: float | None


class AttackSummary(BitSummary):
    attack: str
    read: int
    """The trials in which the attack applied and the mark could be read."""
    failed: int
    z: float | None
    z_margin: float | None
    detected: int
    detected_interval: list[float]
    """At 95%, like `z_margin`. Both take the trials as independent."""


class AfterAttacks(BitSummary):
    detected: int
    missed: int
    not_applicable: int
    failed: int


class Rate(TypedDict):
    """A share of tests, from 0 to 1, in which every clip counts alike."""

    mean: float
    interval: list[float] | None
    """At 95%, over clips. It takes three clips."""


class Means(TypedDict):
    trials: int
    failed: int
    error: str | None
    strength: float | None
    off_target: int
    kbps: float | None
    extra_rate: float | None
    psnr_loss: float | None
    quality_loss: float | None
    capacity_bits: float | None
    payload_bits: int | None
    """The least in any trial."""
    payloads_refused: int
    metrics: Metrics
    attacks: list[AttackSummary]
    after_attacks: AfterAttacks
    detection_rate: Rate | None
    """Of all tests after attacks, whether or not the mark could be read."""
    by_kind: dict[str, Rate]
    removed_at: float | None
    """The highest `psnr_y` at which an attack removed a mark that was detected before it."""
    removed_by: str | None
    forged: float | None
    """The share of trials in which some forgery was detected."""
    false_alarms: float | None


class SummaryRow(ReadingMethod, Means):
    """One reading at one QP and level."""

    strategy: str
    qp: int | None
    level: float
    reading: str


class ClipRow(SummaryRow):
    clip: str


class BreakingPoint(TypedDict):
    holds_to: float | None
    breaks_at: float | None


class BreakRecord(TypedDict):
    strategy: str
    reading: str
    qp: int | None
    level: float
    range: str
    detection: BreakingPoint
    message: BreakingPoint | None


class BdRateRecord(TypedDict):
    """In percent against the unmarked encode, or null where the curves share no quality."""

    strategy: str
    level: float
    clip: str
    psnr: float | None
    psnr_y: float | None


class Results(RawResults):
    """All of `results.json`."""

    summary: list[SummaryRow]
    by_clip: list[ClipRow]
    breaks: list[BreakRecord]
    bd_rates: list[BdRateRecord]
