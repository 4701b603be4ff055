"""Turning a column of labels into 0/1 by naming the label that counts."""

import numpy as np

from calibrant.inputs.limits import quote_some
from calibrant.stats.base import Caveat, Floats
from calibrant.stats.errors import InputError, refuse_where
from calibrant.stats.labels import Label, Labels, find_labels, label_text

_MISSING_OUTCOMES = frozenset({"", "na", "n/a", "nan", "null", "#n/a"})


def pick(field: str, labels: Labels, option: str, value: Label) -> tuple[Floats, tuple[Caveat, ...]]:
    """1 where the label is `value`, 0 where it is another, NaN where it is missing."""
    is_picked = np.array([found == 0 for found in find_labels(labels.names, [value])], dtype=bool)
    texts = [label_text(name) for name in labels.names]
    folded = [text.strip().casefold() for text in texts]
    is_alike = np.array([text == label_text(value).strip().casefold() for text in folded], dtype=bool)
    message = f"differs from {option} only in case or spaces; spell the label one way, and give {option} that way"
    refuse_where(np.append(is_alike & ~is_picked, False)[labels.codes], field, message)

    # A region may be called NA; an outcome so marked is unknown.
    is_outcome = option == "positive_label"
    is_missing = np.array([is_outcome and text in _MISSING_OUTCOMES for text in folded], dtype=bool) & ~is_picked
    caveats: tuple[Caveat, ...] = ()
    if not is_picked.any() and len(labels):
        if not is_outcome or np.count_nonzero(~is_missing) > 1:
            raise InputError(option, f"is an unknown label; {field} has {quote_some(texts, 10, 30)}")
        caveats = (Caveat("label_absent", f"No row has the label given as {option}, so every outcome counts as 0."),)
    flags: Floats = np.append(np.where(is_missing, np.nan, is_picked), np.nan)[labels.codes]
    return flags, caveats
