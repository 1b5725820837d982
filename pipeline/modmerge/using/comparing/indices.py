"""The indices by which two partitions agree. Each takes the sizes of the overlaps, and of the groups of each side."""

import numpy as np

from modmerge.using.comparing.matching import Integers

# An overlap further from its mean than so many standard deviations and so many vertices is too rare to matter.
_DEVIATIONS, _SLACK = 10, 20


def nmi(cells: Integers, sizes_a: Integers, sizes_b: Integers) -> float:
    """Mutual information over the arithmetic mean of the two entropies."""
    if len(cells) == len(sizes_a) == len(sizes_b):  # the same partition, even if its entropy is 0
        return 1.0
    apart = _entropy(sizes_a) + _entropy(sizes_b)
    return max(0.0, 2 * (apart - _entropy(cells)) / apart)


def ami(cells: Integers, sizes_a: Integers, sizes_b: Integers) -> float:
    """NMI, less what groups of these sizes share by chance (Vinh, Epps and Bailey, 2010)."""
    if len(cells) == len(sizes_a) == len(sizes_b):
        return 1.0
    if {len(sizes_a), len(sizes_b)} & {1, int(cells.sum())}:  # then every order of the vertices shares the same
        return 0.0
    apart, expected = _entropy(sizes_a) + _entropy(sizes_b), _expected_information(sizes_a, sizes_b)
    return (apart - _entropy(cells) - expected) / (apart / 2 - expected)


def ari(cells: Integers, sizes_a: Integers, sizes_b: Integers) -> float:
    """Hubert and Arabie's index. The products outgrow 64 bits, so they are Python's."""
    both, in_a, in_b, every = (
        int((sizes * (sizes - 1) // 2).sum()) for sizes in (cells, sizes_a, sizes_b, cells.sum(keepdims=True))
    )
    if both == in_a == in_b:
        return 1.0
    return 2 * (both * every - in_a * in_b) / ((in_a + in_b) * every - 2 * in_a * in_b)


def _entropy(sizes: Integers) -> float:
    shares = sizes / sizes.sum()
    return float(-(shares * np.log(shares)).sum())


def _expected_information(sizes_a: Integers, sizes_b: Integers) -> float:
    """The overlap of two groups is hypergeometric. Groups of one size are alike, and n vertices have few sizes."""
    total, expected = float(sizes_a.sum()), 0.0
    distinct, times_b = np.unique(sizes_b, return_counts=True)
    b = distinct[:, None].astype(np.float64)
    for a, times_a in zip(*np.unique(sizes_a, return_counts=True), strict=True):
        mean = a * b / total
        reach = _DEVIATIONS * np.sqrt(mean) + _SLACK
        least = np.maximum(np.maximum(a + b - total, 0), np.floor(mean - reach))
        most = np.minimum(np.minimum(a, b), np.ceil(mean + reach))
        shared = least + np.arange(int((most - least).max()) + 1)
        # Each probability follows from the one before it, and together they make 1.
        steps = np.maximum((a - shared + 1) * (b - shared + 1), 1) / np.maximum(shared * (total - a - b + shared), 1)
        logs = np.where(shared <= most, np.cumsum(np.log(steps), axis=1), -np.inf)
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        information = shared / total * np.log(np.maximum(shared, 1) / mean)
        expected += float(times_a * (times_b @ ((odds * information).sum(axis=1) / odds.sum(axis=1))))
    return expected
