"""Empirical mode decomposition (Huang et al. 1998), with cubic-spline envelopes."""

import numpy as np

from seizurebench.methods.caching.jit import VECTORISE, kernel
from seizurebench.methods.features.lanes import Lanes, bits, load, lowest_bit, store
from seizurebench.methods.features.spectrum import Wave, variance

WAVE, SUM = range(2)
"""The first rows of the work space, by sample: a wave, and the sum of its two envelopes."""
AT, HEIGHT, RECIPROCAL, CHORD, RATIO, SIXTH = range(2, 8)
"""Its rows by knot. Those of the two envelopes alternate, so a knot's successor is two further.

They hold a knot's place and height, 1 / width and the mean slope up to its successor, a ratio of
Thomas's algorithm, and a sixth of the second derivative.
"""
VALUE, SLOPE, BEND, TWIST = range(8, 12)
"""Its rows for the coefficients of the envelopes' sum, from one extremum to the next."""
ROWS = 12

WORD = 64
"""Samples that are searched at once. Each row has so many to spare at its end."""
ONE = np.uint64(1)
RAMP = np.arange(16.0)[None]

MIRRORED = 2
"""Extrema that are reflected about each end of the window, to hold the envelope there."""
FIRST = 2 * (MIRRORED + 1)
"""Where the extrema begin among the knots."""
FAR = 2.0**80
"""A knot so far away leaves the one before it without curvature, like the end of a spline."""


@kernel()
def _work_space(x: Wave) -> Wave:
    work = np.empty((ROWS, len(x) + WORD))
    for i in range(len(x)):
        work[WAVE, i] = x[i]
    return work


@kernel()
def _find_extrema(work: Wave) -> int:
    """Make knots of the maxima and minima, and count them. A plateau counts at its middle."""
    n, start = work.shape[1] - WORD, 0
    while start < n - 2 and work[WAVE, start] == work[WAVE, start + 1]:
        start += 1
    was_rising = np.uint64(work[WAVE, start] < work[WAVE, start + 1])
    knot, plateaus = np.uint64(FIRST), False
    for first in range(start, n - 1, WORD):
        # Each bit stands for the step from one sample to the next.
        rising = level = np.uint64(0)
        for bit in range(0, min(WORD, n - 1 - first), 16):
            here = load(work, WAVE, first + bit, 16)
            following = load(work, WAVE, first + bit + 1, 16)
            rising |= bits(here < following) << np.uint64(bit)
            level |= bits(here == following) << np.uint64(bit)
        inside = ~np.uint64(0) >> np.uint64(max(0, first + WORD - (n - 1)))
        if level & inside:
            # Level steps after a rise count as rises. The sum's carry runs through just those.
            rising |= level & ~(level + ((rising << ONE | was_rising) & level))
            plateaus = True
        turns = (rising ^ (rising << ONE | was_rising)) & inside
        was_rising = rising >> np.uint64(WORD - 1)
        while turns:
            sample = first + lowest_bit(turns)
            work[AT, knot], work[HEIGHT, knot] = sample, work[WAVE, np.uint64(sample)]
            knot += ONE
            turns &= turns - ONE
    count = int(np.int64(knot)) - FIRST
    for plateau in range(FIRST, FIRST + count if plateaus else 0):
        start = stop = int(work[AT, plateau])
        while work[WAVE, np.uint64(start - 1)] == work[HEIGHT, plateau]:
            start -= 1
            work[AT, plateau] = (start + stop) >> 1
    return count


@kernel()
def _extend(work: Wave, count: int) -> None:
    """Add mirrored knots beyond the window, and then far ones to give both envelopes as many."""
    for side in range(2):
        sign = 1.0 if work[HEIGHT, FIRST + side] > work[HEIGHT, FIRST + 1 - side] else -1.0
        own = (count - side + 1) // 2
        for end, nearest, step in (
            (0, FIRST + side, -2),
            (work.shape[1] - WORD - 1, FIRST + side + 2 * (own - 1), 2),
        ):
            # An end that sticks out beyond its nearest extremum is a knot too.
            knot = nearest + step
            work[AT, knot], work[HEIGHT, knot] = end, work[WAVE, end]
            knot += step * (sign * work[WAVE, end] > sign * work[HEIGHT, nearest])
            for number in range(MIRRORED + 2):
                at, height = FAR * step * number, 0.0
                if number < min(MIRRORED, own):
                    mirror = np.uint64(nearest - number * step)
                    at, height = 2 * end - work[AT, mirror], work[HEIGHT, mirror]
                if knot >= 0:
                    work[AT, knot], work[HEIGHT, knot] = at, height
                knot += step


@kernel(fastmath={"contract"})
def _solve(work: Wave, count: int) -> None:
    """Find the second derivatives of both natural cubic splines, side by side.

    This is Thomas's algorithm. Its pivots are taken as ratios of determinants, so that no step
    waits for the division before it.
    """
    last = FIRST + (count + 1) // 2 * 2 + 2 * MIRRORED
    left = load(work, AT, 2, 2) - load(work, AT, 0, 2)
    before = (load(work, HEIGHT, 2, 2) - load(work, HEIGHT, 0, 2)) / left
    smaller = sixth = zero = left * 0.0
    determinant = one = zero + 1.0
    for knot in range(2, last, 2):
        right = load(work, AT, knot + 2, 2) - load(work, AT, knot, 2)
        diagonal = (left + right) * 2.0
        smaller, determinant = determinant, diagonal * determinant - left * left * smaller
        reciprocal, pivot = one / right, smaller / determinant
        chord = (load(work, HEIGHT, knot + 2, 2) - load(work, HEIGHT, knot, 2)) * reciprocal
        sixth = (chord - before) * pivot - left * pivot * sixth
        store(work, RECIPROCAL, knot, reciprocal)
        store(work, CHORD, knot, chord)
        store(work, RATIO, knot, right * pivot)
        store(work, SIXTH, knot, sixth)
        left, before = right, chord
        if knot % 32 == 0:  # Before the determinants overflow.
            smaller, determinant = pivot, one
    sixth = zero
    store(work, SIXTH, last, zero)
    for knot in range(last - 2, 2, -2):
        sixth = load(work, SIXTH, knot, 2) - load(work, RATIO, knot, 2) * sixth
        store(work, SIXTH, knot, sixth)


@kernel(inline="always")
def _cubics(work: Wave, knot: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The coefficients of the pieces that begin at four knots."""
    own, following = load(work, SIXTH, knot, 4), load(work, SIXTH, knot + 2, 4)
    width = load(work, AT, knot + 2, 4) - load(work, AT, knot, 4)
    slope = load(work, CHORD, knot, 4) - width * (own * 2.0 + following)
    twist = (following - own) * load(work, RECIPROCAL, knot, 4)
    return load(work, HEIGHT, knot, 4), slope, own * 3.0, twist


@kernel(fastmath={"contract"})
def _add_envelopes(work: Wave, count: int) -> None:
    """Fill in the sum of the two envelopes, which is one cubic from each extremum to the next."""
    _solve(work, count)
    n, stop = work.shape[1] - WORD, FIRST + count
    for knot in range(FIRST - 1, stop, 4):
        # The other envelope's piece began at the knot before, and is expanded about this one.
        own, (value, slope, bend, twist) = _cubics(work, knot), _cubics(work, knot - 1)
        x = load(work, AT, knot, 4) - load(work, AT, knot - 1, 4)
        new_bend = twist * 3.0 * x + bend
        store(work, VALUE, knot, own[0] + ((twist * x + bend) * x + slope) * x + value)
        store(work, SLOPE, knot, own[1] + (bend + new_bend) * x + slope)
        store(work, BEND, knot, own[2] + new_bend)
        store(work, TWIST, knot, own[3] + twist)
    work[AT, stop] = n
    # Lanes that hold most pieces whole spare both writes and branches.
    if 3 * count > n:
        _draw(work, stop, 4)
    else:
        _draw(work, stop, 16)


@kernel(inline="always")
def _draw(work: Wave, stop: int, lanes: int) -> None:
    """Write the value of the envelopes' sum at each sample, so many at a time."""
    start, knot = 0, np.uint64(FIRST - 1)
    x = load(RAMP, 0, 0, lanes) - work[AT, knot]
    while knot < np.uint64(stop):
        value, slope = work[VALUE, knot], work[SLOPE, knot]
        bend, twist = work[BEND, knot], work[TWIST, knot]
        knot += ONE
        # Each piece overwrites what the one before it spilled.
        end = int(work[AT, knot])
        store(work, SUM, start, ((x * twist + bend) * x + slope) * x + value)
        while start + lanes < end:
            start, x = start + lanes, x + float(lanes)
            store(work, SUM, start, ((x * twist + bend) * x + slope) * x + value)
        start, x = end, load(RAMP, 0, 0, lanes)


@kernel()
def envelope_variance(x: Wave) -> float:
    """The variance of the upper minus the lower envelope; 0 if either has no extremum."""
    work = _work_space(x)
    count = _find_extrema(work)
    if count < 2:
        return 0.0
    _extend(work, count)
    for knot in range(0, count + 2 * FIRST + 2, 2):  # This turns their sum into their difference.
        work[HEIGHT, knot] = -work[HEIGHT, knot]
    _add_envelopes(work, count)
    return variance(work[SUM, : len(x)])


@kernel(fastmath=VECTORISE)
def take_imf(residue: Wave, max_sifts: int, tolerance: float) -> Wave:
    """Sift out the fastest intrinsic mode function, and subtract it from `residue`.

    Sifting stops once it removes less than `tolerance` of the energy. A residue with fewer than
    three extrema is a trend: it stays, and the function is zero.
    """
    n, work = len(residue), _work_space(residue)
    for sift in range(max_sifts):
        count = _find_extrema(work)
        if count < 3:
            if not sift:
                return np.zeros(n)
            break
        _extend(work, count)
        _add_envelopes(work, count)
        energy = removed = 0.0
        for i in range(n):
            middle = work[SUM, i] / 2
            energy += work[WAVE, i] * work[WAVE, i]
            removed += middle * middle
            work[WAVE, i] -= middle
        if removed < tolerance * energy:
            break
    for i in range(n):
        residue[i] -= work[WAVE, i]
    return work[WAVE, :n]
