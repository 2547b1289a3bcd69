"""Which of a list of messages and texts a leak holds.

The p-value is over the key, and holds for any leak that was made without the innocent's copy. The polar code
is linear, so names that differ by a letter have related code words, and a normal tail would overstate the
evidence. Only the keyed check is random for such a name, and it turns the signs of whole classes of symbols.
So the soft values are multiplied by a candidate's code word and summed in each class. The p-value is the
share of the check's sign patterns that fit those sums at least as well. A scrambled message has more random
inputs, so twice as many classes are tried too.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from svcwm.errors import InputError, SvcwmWarning
from svcwm.watermark.capabilities import Bits, Message
from svcwm.watermark.key import Key
from svcwm.watermark.payload import coding
from svcwm.watermark.payload.message import LONG_MESSAGE_BYTES, MESSAGE_BYTES, Text, is_message, parse_message
from svcwm.watermark.statistics import Finding, bonferroni
from svcwm.watermark.strategy import Strategy
from svcwm.watermark.suspects import Accused, Names, accused_within, plain_name, read_names

Floats = NDArray[np.floating]

# A word that has more of the evidence against it gets a p-value of 1, which spares counting for most.
_MOST_AGAINST = 0.25
_COUNTING_STEPS = 2048
_WORDS_AT_ONCE = 4096
_SPREADSHEET_NUMBER = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+")


class Candidates:
    """The names of a list, each with the messages that it may stand for."""

    def __init__(self, source: Names, pf: float) -> None:
        self._pf = pf
        self._messages = {name: _messages_of(name) for name in read_names(source)}

    def check(self, strategies: Sequence[Strategy]) -> None:
        """Refuses a list that none of `strategies` can score, and warns of names that cannot be accused."""
        carried = [each.capabilities.payload for each in strategies]
        coded = [each for each in carried if isinstance(each, Message)]
        if not coded:
            what = "raw bits, of which the key makes none random" if any(carried) else "nothing"
            raise InputError(f"the strategy {strategies[0].name} carries {what}, so it takes no --candidates")
        widest = max(coded, key=lambda each: each.long)
        tested = self._tested(widest)
        form = f"{2 * MESSAGE_BYTES} hexadecimal digits"
        if widest.long:
            form = f"a message, or a text of up to {LONG_MESSAGE_BYTES} bytes"
        if not tested:
            raise InputError(f"no candidate is {form}")
        kept = {name for name, _ in tested}
        if unfit := [name for name in self._messages if name not in kept]:
            _warn(f"candidates that are not {form} are left out: {_some(unfit)}")
        if rounded := [name for name in self._messages if _SPREADSHEET_NUMBER.fullmatch(name)]:
            _warn(f"a spreadsheet seems to have rounded {_some(rounded)}: format the column as text")
        codes = {coding.code_of(message) for _, message in tested}
        least = bonferroni(max(least_log10_p(code, widest.scrambled) for code in codes), len(tested))
        if least > math.log10(self._pf):
            _warn(
                f"the list is too long for --pf {self._pf:g}: among {len(tested):,} messages, even a perfect "
                f"fit may have a p-value of {10**least:.2g}; shorten the list or raise --pf"
            )

    def accused(self, key: Key, carried: Message | Bits, found: Finding) -> tuple[Accused, ...]:
        if found.soft is None or not isinstance(carried, Message):
            if found.log10_p <= math.log10(self._pf):
                _warn(f"{found.strategy} gives no soft values of a message, so no candidate is scored")
            return ()
        tested = self._tested(carried)
        chances = log10_p_values(key, found.soft, [message for _, message in tested], carried.scrambled)
        best: dict[str, float] = {}
        for (name, _), log10_p in zip(tested, chances.tolist(), strict=True):
            best[name] = min(best.get(name, 0.0), bonferroni(log10_p, len(tested)))
        return accused_within((Accused(*each) for each in best.items()), self._pf)

    def _tested(self, carried: Message) -> list[tuple[str, bytes]]:
        return [
            (name, message)
            for name, messages in self._messages.items()
            for message in messages
            if carried.long or not (isinstance(message, Text) or len(message) > MESSAGE_BYTES)
        ]


def log10_p_values(key: Key, soft: Floats, messages: Sequence[bytes], scrambled: bool) -> Floats:
    """For each message that was not embedded: the chance, over the key, that it fits `soft` so well."""
    chances = np.zeros(len(messages))
    codes = [coding.code_of(message) for message in messages]
    for code in (coding.SHORT, coding.LONG):
        folded = coding.folded(soft, code)
        if folded is None:
            continue
        indices = (index for index, each in enumerate(codes) if each is code)
        while batch := list(islice(indices, _WORDS_AT_ONCE)):
            words = coding.encode_all(key, [messages[index] for index in batch], scrambled=scrambled)
            chances[batch] = _log10_p_of_fits(words * -folded, code, scrambled)
    return chances


def least_log10_p(code: coding.Code, scrambled: bool) -> float:
    """The p-value of a perfect fit."""
    return float(_log10_p_of_fits(np.ones((1, code.symbols)), code, scrambled)[0])


def _log10_p_of_fits(fits: Floats, code: coding.Code, scrambled: bool) -> Floats:
    """`fits` has a row for each word, and is positive where a symbol agrees with the leak.

    The last n inputs of a polar code turn the signs of whole classes of symbols, equal modulo n. Those that
    are not frozen are random for an innocent, and each of their values gives another pattern of signs.
    """
    check_bits = 8 * coding.CHECK_BYTES
    class_counts = (check_bits, 2 * check_bits) if scrambled else (check_bits,)
    chances = np.zeros(len(fits))
    for count in class_counts:
        classes = fits.reshape(len(fits), -1, count).sum(axis=1)
        weights, against = np.abs(classes), np.maximum(-classes, 0).sum(axis=1)
        log10_patterns = code.polar.free_among_last(count) * math.log10(2)
        for row in np.flatnonzero(against < _MOST_AGAINST * weights.sum(axis=1)):
            log10_p = math.log10(count_subsets(weights[row], against[row])) - log10_patterns
            chances[row] = min(chances[row], bonferroni(log10_p, len(class_counts)))
    return chances


def count_subsets(weights: Floats, limit: float | np.floating) -> float:
    """How many subsets of `weights` sum to at most `limit`. Rounding can only add to them."""
    if limit == 0:
        return 2.0 ** np.count_nonzero(weights == 0)
    counts = np.zeros(_COUNTING_STEPS + 1)
    counts[0] = 1
    for steps in (weights[weights <= limit] / limit * _COUNTING_STEPS).astype(int).tolist():
        counts[steps:] += counts[: counts.size - steps].copy()
    return float(counts.sum())


def _messages_of(name: str) -> list[bytes]:
    """Digits may have been given as a text too, and a text as typed or in Unicode's decomposed form."""
    spellings = (name, plain_name(name))
    forms = dict.fromkeys(unicodedata.normalize(form, each) for each in spellings for form in ("NFC", "NFD"))
    messages: list[bytes | None] = [parse_message(None, form) for form in forms]
    with suppress(InputError):
        messages.append(parse_message(name, None))
    return [each for each in messages if each is not None and is_message(each)]


def _some(names: Iterable[str]) -> str:
    first, *others = names
    return f"{first[:80]!r} and {len(others):,} more" if others else repr(first[:80])


def _warn(note: str) -> None:
    warnings.warn(note, SvcwmWarning, stacklevel=4)
