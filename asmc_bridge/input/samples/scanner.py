"""Compiled code that reads Newick text into arrays. It does not explain what it cannot read."""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.jit import compiled, subroutine

Bytes = NDArray[np.uint8]

_OPEN, _CLOSE, _COMMA, _COLON, _END, _QUOTE, _LEFT, _RIGHT, _BLANK, _UNDERSCORE = b"(),:;'[] _"
_AND, _B, _PLUS, _MINUS, _POINT, _ZERO, _NINE, _E, _LOWER_E = b"&B+-.09Ee"
_POWERS = 10.0 ** np.arange(309)
# The 64-bit FNV-1a hash, in signed numbers.
_BASIS, _PRIME = -3750763034362895579, 1099511628211


def label_key(label: bytes) -> int:
    """The hash of an unquoted label, in which blanks and underscores are alike."""
    key = _BASIS
    for byte in label.replace(b" ", b"_"):
        key = ((key ^ byte) * _PRIME + 2**63) % 2**64 - 2**63
    return key


@compiled
def scan_trees(
    text: Bytes,
    starts: NDArray[np.int64],
    keys: NDArray[np.int64],
    tips: NDArray[np.int64],
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    real: NDArray[np.bool_],
    stack: NDArray[np.int64],
) -> int:
    """Read trees as rooted binary ones, and return how many there were before any bad one.

    Args:
        text: Each tree in it begins at one of `starts`, and ends in a semicolon.
        keys: Those of the labels, in order. `tips` has the taxon of each.
        parents: Trees by nodes, all -1.
        lengths: Trees by 2 by nodes, all NaN: as written, and from MrBayes's `[&B name length]`.
        real: Trees by nodes, all true. It is made false where a polytomy is resolved.
        stack: Room for a number for each taxon and each opening bracket of a tree.
    """
    for tree in range(len(starts)):
        arrays = parents[tree], lengths[tree], real[tree]
        if not _scan(text, starts[tree], keys, tips, *arrays, stack):
            return tree
    return len(starts)


@subroutine
def _scan(
    text: Bytes,
    at: int,
    keys: NDArray[np.int64],
    tips: NDArray[np.int64],
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    real: NDArray[np.bool_],
    stack: NDArray[np.int64],
) -> bool:
    """The stack holds the subtrees that await their parents, and -1 for each open bracket."""
    made, height, depth = (len(parents) + 1) // 2, 0, 0
    node, named = -1, False  # the subtree that has just ended, and whether it has had a label
    while text[at] != _END:
        byte = text[at]
        if byte <= _BLANK:
            at += 1
        elif byte == _LEFT:
            end = _comment_end(text, at)
            if node >= 0 and text[at + 1] == _AND and text[at + 2] == _B and text[at + 3] == _BLANK:
                at = end
                while text[at - 1] != _BLANK:
                    at -= 1
                lengths[1, node] = _number(text, at)[0]
            at = end + 1
        elif byte == _OPEN and node < 0:
            stack[height], height, depth, at = -1, height + 1, depth + 1, at + 1
        elif byte == _COMMA and node >= 0 and depth > 0:
            node, at = -1, at + 1
        elif byte == _CLOSE and node >= 0 and depth > 0:
            height -= 2
            while stack[height] >= 0:
                parents[node] = parents[stack[height]] = made
                node, made, height = made, made + 1, height - 1
                if stack[height] >= 0:
                    real[node], lengths[0, node], lengths[1, node] = False, 0.0, 0.0
            stack[height], height, depth, at, named = node, height + 1, depth - 1, at + 1, False
        elif byte == _COLON and node >= 0:
            at += 1
            while text[at] <= _BLANK or text[at] == _LEFT:
                at = 1 + (_comment_end(text, at) if text[at] == _LEFT else at)
            length, at = _number(text, at)
            if not 0 <= length < math.inf:
                return False
            # A node with one child has given its place to that child.
            lengths[0, node] = length + (0.0 if math.isnan(lengths[0, node]) else lengths[0, node])
            named = True
        elif _ends_word(byte) or (node >= 0 and named) or (node < 0 and depth == 0):
            return False
        else:
            key, at = _label(text, at)
            if node < 0:
                node = _find(keys, tips, key)
                if node < 0 or parents[node] != -1:
                    return False
                parents[node], stack[height], height = -2, node, height + 1
            named = True
    return depth == 0 and made == len(parents)


@subroutine
def _ends_word(byte: int) -> bool:
    return byte <= _BLANK or byte in (_OPEN, _CLOSE, _COMMA, _COLON, _END, _LEFT, _RIGHT)


@subroutine
def _comment_end(text: Bytes, at: int) -> int:
    """An unclosed one ends before the text's last byte."""
    depth = 1
    while depth and at < len(text) - 2:
        at += 1
        depth += int(text[at] == _LEFT) - int(text[at] == _RIGHT)
    return at


@subroutine
def _label(text: Bytes, at: int) -> tuple[int, int]:
    """Its key, and where it ends."""
    key, quoted = _BASIS, text[at] == _QUOTE
    at += int(quoted)
    while at < len(text) - 1 and (quoted or not _ends_word(text[at])):
        if quoted and text[at] == _QUOTE:
            at += 1
            if text[at] != _QUOTE:
                break
        key = (key ^ (_UNDERSCORE if text[at] == _BLANK else int(text[at]))) * _PRIME
        at += 1
    return key, at


@subroutine
def _find(keys: NDArray[np.int64], tips: NDArray[np.int64], key: int) -> int:
    low, count = 0, len(keys)
    while count > 1:
        half = count // 2
        low += half * (keys[low + half] <= key)
        count -= half
    return tips[low] if keys[low] == key else -1


@subroutine
def _number(text: Bytes, at: int) -> tuple[float, int]:
    """NaN if there is none; and where it ends."""
    sign, at = _sign(text, at)
    value, end = _digits(text, at, 0.0)
    digits, power = end - at, 0.0
    if text[end] == _POINT:
        at = end + 1
        value, end = _digits(text, at, value)
        digits, power = digits + end - at, float(at - end)
    if text[end] == _E or text[end] == _LOWER_E:
        direction, at = _sign(text, end + 1)
        exponent, end = _digits(text, at, 0.0)
        digits, power = digits * (end > at), power + direction * exponent
    scale = _POWERS[int(abs(power))] if abs(power) < len(_POWERS) else math.inf
    value = value / scale if power < 0 else value * scale
    return sign * value if digits else math.nan, end


@subroutine
def _sign(text: Bytes, at: int) -> tuple[float, int]:
    return (-1.0, at + 1) if text[at] == _MINUS else (1.0, at + int(text[at] == _PLUS))


@subroutine
def _digits(text: Bytes, at: int, value: float) -> tuple[float, int]:
    while _ZERO <= text[at] <= _NINE:
        value, at = 10 * value + (text[at] - _ZERO), at + 1
    return value, at
