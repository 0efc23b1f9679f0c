"""Checks on arguments, made once at the public edge so that kernels can trust them."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError, WrongTypeError

# Both in characters. No system takes a longer path.
MAX_QUOTED = 60
MAX_PATH = 32_767


def quoted(value: Any) -> str:
    """The value as Python shows it, cut to part of a line."""
    if isinstance(value, int) and value.bit_length() > 3 * MAX_QUOTED:
        return "a huge negative number" if value < 0 else "a huge number"
    text = re.sub(r"\n\s*", " ", repr(value[: MAX_QUOTED + 1] if isinstance(value, str | bytes) else value))
    return text if len(text) <= MAX_QUOTED else f"{text[:MAX_QUOTED]}..."


def number(name: str, value: Any, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """Return ``value`` as a float from ``low`` to ``high``; ``above`` excludes ``low`` itself."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise WrongTypeError(f"{name} is {quoted(value)}; it must be a number.")
    checked: Any = value
    if not low <= checked <= high or (above and checked == low):
        upper = f" and at most {high:,.10g}" if high < math.inf else ""
        shown = quoted(value) if isinstance(value, int) else value
        raise SettingError(f"{name} is {shown}; it must be {'above' if above else 'at least'} {low:,.10g}{upper}.")
    return float(min(checked, 10**300) if isinstance(checked, int) else checked)


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise WrongTypeError(f"{name} is {quoted(value)}; it must be a whole number.")
    number(name, value, low, high)
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise SettingError(f"{name} is {quoted(value)}; it must be one of {', '.join(map(repr, options))}.")
    return value


def instance(name: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise WrongTypeError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}.")


def path(name: str, value: Any) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise WrongTypeError(f"{name} must be a path, not {type(value).__name__}.")
    text = os.fsdecode(value)
    if "\0" in text or not 0 < len(text) <= MAX_PATH:
        raise SettingError(f"{name} is {quoted(text)}, which cannot be a path.")
    return text


def array(name: str, value: Any) -> NDArray[Any]:
    try:
        return np.asarray(value)
    except ValueError as cause:
        raise SettingError(f"{name} is not a regular array: {cause}") from cause


def codewords(name: str, value: Any, n_codewords: int = 256) -> NDArray[np.uint8]:
    """Return a contiguous byte array of codewords below ``n_codewords``."""
    codes = array(name, value)
    if codes.ndim != 1:
        raise SettingError(f"{name} has shape {codes.shape}; codewords form a one-dimensional sequence.")
    if codes.size and codes.dtype.kind not in "iu":
        raise WrongTypeError(f"{name} holds {codes.dtype} values; codewords are whole numbers.")
    fits_by_type = codes.dtype == np.uint8 and n_codewords == 256
    if codes.size and not fits_by_type and not 0 <= codes.min() <= codes.max() < n_codewords:
        raise SettingError(
            f"{name} holds values from {codes.min()} to {codes.max()}; codewords run from 0 to {n_codewords - 1}."
        )
    return np.ascontiguousarray(codes, dtype=np.uint8)
