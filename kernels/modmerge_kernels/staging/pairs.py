"""Rows of one or two words: a key that holds the two ends, and the bits of the weight if there is one."""

from modmerge_kernels.common.compiling import kernel
from modmerge_kernels.common.machine import Array, aligned, prefetch, word

BUCKET = aligned(("end", "i8"), ("least", "i8"), ("most", "i8"))
AHEAD = 16


@kernel
def renumber(rows: Array, numbers: Array, bits: int, directed: bool) -> None:
    """From two provisional numbers of 32 bits each, to the first or smaller final one above `bits` of the other."""
    for at in range(len(rows)):
        ahead, pair = word(rows[min(at + AHEAD, len(rows) - 1), 0]), word(rows[at, 0])
        prefetch(numbers, ahead >> 32)
        prefetch(numbers, ahead & 0xFFFFFFFF)
        one, other = word(numbers[pair >> 32]), word(numbers[pair & 0xFFFFFFFF])
        rows[at, 0] = one << bits | other if directed else min(one, other) << bits | max(one, other)


@kernel
def partition(rows: Array, least: int, shift: int, buckets: Array, partitioned: Array) -> None:
    """A counting sort by `(key - least) >> shift`. Each bucket gets its end in the copy, and a wider span of keys."""
    for number in range(len(buckets)):
        buckets[number]["end"] = 0
    for at in range(len(rows)):
        buckets[(word(rows[at, 0]) - least) >> shift]["end"] += 1
    placed = 0
    for number in range(len(buckets)):
        buckets[number]["end"], placed = placed, placed + word(buckets[number]["end"])
    for at in range(len(rows)):
        key = word(rows[at, 0])
        bucket = buckets[(key - least) >> shift]
        place = word(bucket["end"])
        bucket["end"], bucket["least"], bucket["most"] = (
            place + 1,
            min(word(bucket["least"]), key),
            max(word(bucket["most"]), key),
        )
        partitioned[place, 0] = key
        if rows.shape[1] > 1:
            partitioned[place, 1] = rows[at, 1]
