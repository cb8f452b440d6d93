"""The per-document step. Stick t of a document points at topic k with probability ζ_tk, and word
w uses stick t with probability φ_tw:

    ζ_tk ∝ exp(E log π_k + Σ_w n_w φ_tw E log β_kw),   φ_tw ∝ exp(E log σ_t + Σ_k ζ_tk E log β_kw).

The sticks start at the best of a few `candidates`, and the rounds that follow see only those. A
stick with few words says little of its topic, so its last update of ζ sees every topic again.
While ζ is fixed, φ and the sticks σ need no exponential over the words. Documents are independent,
so threads change nothing.
"""

import numpy as np
from numba import njit, prange

from aifa.inference.topics.candidates import allocate_words, choose, gather_logs, rank
from aifa.inference.topics.packing import UNIT, UPPER_HALF, digamma
from aifa.inference.topics.state import FLOOR, INNER_PASSES, ROUNDS, Indices, Packed, Single
from aifa.numerics import lane_math, lanes
from aifa.numerics.lanes import WIDTH, fma, load, store
from aifa.numerics.work_queue import take_task

# The fields of `state.Tables`, as a plain tuple.
TableTuple = tuple[Packed, Single, int]

# A stick with more words than this stays among the candidates.
_FEW_WORDS = 6.0
_NEGLIGIBLE = 1e-7


@njit(cache=True, error_model="numpy")
def _normalise(logs: Single, start: int, width: int) -> None:
    """Turns log odds into probabilities."""
    top, total = load(logs, start), lanes.full(0.0)
    for at in range(start, start + width, WIDTH):
        top = lanes.maximum(top, load(logs, at))
    largest = lanes.largest(top)
    for at in range(start, start + width, WIDTH):
        excess = load(logs, at) - largest
        odds = lanes.where(excess < FLOOR, 0.0, lane_math.exp(excess))
        store(logs, at, odds)
        total = total + odds
    scale = 1 / lanes.total(total)
    for at in range(start, start + width, WIDTH):
        store(logs, at, load(logs, at) * scale)


@njit(cache=True, error_model="numpy")
def _update_topics(by_word: Single, tokens: Single, prior: Single, topics: Single) -> None:
    """ζ over the candidates. Two sticks share each pass over a chunk of words."""
    count, width = topics.shape
    for t in range(count):
        for k in range(0, width, WIDTH):
            store(topics, t * width + k, load(prior, k))
    for chunk in range(len(tokens)):
        for k in range(0, width, WIDTH):
            for t in range(0, count, 2):
                even, odd = load(topics, t * width + k), load(topics, (t + 1) * width + k)
                for w in range(WIDTH):
                    logs = load(by_word, (chunk * WIDTH + w) * width + k)
                    even = fma(logs, tokens[np.uint64(chunk), np.uint64(t), w], even)
                    odd = fma(logs, tokens[np.uint64(chunk), np.uint64(t + 1), w], odd)
                store(topics, t * width + k, even)
                store(topics, (t + 1) * width + k, odd)
    for t in range(count):
        _normalise(topics, t * width, width)


@njit(cache=True, error_model="numpy")
def _update_over_all_topics(
    table: Packed, prior: Single, rows: Indices, tokens: Single, stick: int, topics: Single
) -> None:
    """One stick's ζ, from the words that it has a share of."""
    own_rows, shares, held = np.empty_like(rows), np.empty(len(rows), np.float32), 0
    for chunk in range(len(tokens)):
        for w in range(WIDTH):
            share = tokens[np.uint64(chunk), np.uint64(stick), w]
            own_rows[np.uint64(held)] = rows[np.uint64(chunk * WIDTH + w)]
            shares[np.uint64(held)] = share
            held += share > 10 * _NEGLIGIBLE
    for k in range(0, table.shape[1], WIDTH):
        lower = upper = lanes.full(0.0)
        for w in range(np.uint64(held)):
            pair = load(table, own_rows[w] + k)
            lower = fma(lanes.to_floats(pair << 16), shares[w], lower)
            upper = fma(lanes.to_floats(pair & UPPER_HALF), shares[w], upper)
        at = stick * len(prior) + 2 * k
        store(topics, at, fma(lower, UNIT, load(prior, 2 * k)))
        store(topics, at + WIDTH, fma(upper, UNIT, load(prior, 2 * k + WIDTH)))
    _normalise(topics, stick * len(prior), len(prior))


@njit(cache=True, error_model="numpy")
def _stick_affinities(topics: Single, count: int, by_topic: Single, affinities: Single) -> None:
    """exp(Σ_k ζ_tk E log β_kw), over its largest across the sticks."""
    (chunks, width, _), rows = by_topic.shape, affinities.shape[1]
    places, shares = np.empty(topics.size, np.int64), np.empty(topics.size, np.float32)
    ends = np.zeros(count + 1, np.int64)
    for t in range(count):
        held = ends[t]
        for c in range(width):
            places[np.uint64(held)], shares[np.uint64(held)] = c * WIDTH, topics[t, c]
            held += topics[t, c] > _NEGLIGIBLE
        ends[t + 1] = held
    for chunk in range(chunks):
        start, top = chunk * rows * WIDTH, lanes.full(-1e30)
        for t in range(count):
            logs = lanes.full(0.0)
            for at in range(np.uint64(ends[t]), np.uint64(ends[t + 1])):
                logs = fma(load(by_topic, chunk * width * WIDTH + places[at]), shares[at], logs)
            store(affinities, start + t * WIDTH, logs)
            top = lanes.maximum(top, logs)
        for at in range(start, start + count * WIDTH, WIDTH):
            store(affinities, at, lane_math.exp(lanes.maximum(load(affinities, at) - top, FLOOR)))
        for at in range(start + count * WIDTH, start + rows * WIDTH, WIDTH):
            store(affinities, at, lanes.full(0.0))


@njit(cache=True, error_model="numpy")
def _update_words(
    affinities: Single, counts: Single, concentration: float, count: int, sticks: Single,
    tokens: Single,
) -> None:  # fmt: skip
    """φ and the sticks in turn. Leaves n_w φ_tw in `tokens` and their sums in `sticks`.

    With n_t words on stick t and R_t = α + Σ_{j≥t} n_j, the sum in E log σ_t telescopes to
    ψ(1 + n_t) − Σ_{j≤t} 1/R_j and a constant. For the last stick it is ψ(R_t) − Σ_{j<t} 1/R_j.
    """
    shapes, losses = np.ones(len(sticks), np.float32), np.zeros(len(sticks), np.float32)
    weights, scales = np.empty(len(sticks), np.float32), np.empty(len(counts), np.float32)
    for _ in range(INNER_PASSES):
        later = shapes[count - 1] = np.float32(concentration) + sticks[count - 1]
        lost = np.float32(0)
        for t in range(count - 2, -1, -1):
            later += sticks[t]
            shapes[t], losses[t] = 1 + sticks[t], np.float32(1) / later
        for t in range(count - 1):
            lost += losses[t]
            losses[t] = lost
        losses[count - 1] = lost
        for t in range(0, len(sticks), WIDTH):
            logs = digamma(load(shapes, t)) - load(losses, t)
            store(weights, t, lane_math.exp(lanes.maximum(logs, FLOOR)))
        allocate_words(affinities, counts, weights, scales, sticks)
    for chunk in range(len(tokens)):
        for t in range(tokens.shape[1]):
            at = (chunk * tokens.shape[1] + t) * WIDTH
            expected = load(affinities, at) * (load(scales, chunk * WIDTH) * weights[t])
            store(tokens, at, lanes.where(expected < 1e-20, 0.0, expected))


@njit(cache=True, error_model="numpy")
def _fit_document(
    tables: TableTuple, ids: Indices, counts: Single, concentration: float, candidates: int,
    warm: bool, topics: Single, sticks: Single,
) -> Single:  # fmt: skip
    table, log_weights, atoms = tables
    count, chunks = len(sticks), -(-len(ids) // WIDTH)
    padded, rows = np.zeros(chunks * WIDTH, np.float32), np.zeros(chunks * WIDTH, np.int64)
    for w in range(len(ids)):
        padded[w], rows[w] = counts[w], ids[w] * table.shape[1]
    # The loops take two sticks at a time, so an odd number gets an empty one more.
    pointers = np.zeros((count + count % 2, candidates), np.float32)
    sums = np.zeros(-(-count // WIDTH) * WIDTH, np.float32)
    chosen, proportions = np.arange(candidates), sums
    if not warm:
        chosen, proportions = choose(table, atoms, rows, padded, candidates)
    by_word, by_topic = gather_logs(table, rows, chosen)
    if warm:
        for t in range(count):
            sums[t] = sticks[t]
            for k in range(candidates):
                pointers[t, k] = topics[t, k]
    else:
        order = rank(by_topic, padded, proportions, atoms)
        for t in range(count):
            pointers[t, order[t % atoms]], sums[t] = 1, proportions[order[t]] if t < atoms else 0
    affinities = np.empty((chunks, len(pointers), WIDTH), np.float32)
    tokens, prior = np.empty_like(affinities), log_weights[chosen]
    for _ in range(ROUNDS):
        _stick_affinities(pointers, count, by_topic, affinities)
        _update_words(affinities, padded, concentration, count, sums, tokens)
        _update_topics(by_word, tokens, prior, pointers)
    for t in range(count):
        sticks[t] = sums[t]
        if sums[t] < _FEW_WORDS and candidates < atoms:
            _update_over_all_topics(table, log_weights, rows, tokens, t, topics)
        else:
            topics[t] = 0
            for c in range(candidates):
                topics[t, chosen[c]] = pointers[t, c]
    return tokens


@njit(parallel=True, cache=True)
def fit_documents(
    tables: TableTuple, offsets: Indices, ids: Indices, counts: Single, order: Indices,
    concentration: float, candidates: int, warm: bool,
    topics: Single, tokens: Single, sticks: Single,
) -> None:  # fmt: skip
    """With `warm`, `topics` and `sticks` hold the start, and every topic must be a candidate."""
    next_task = np.zeros(1, np.int64)
    for _ in prange(len(order)):
        while True:
            place = take_task(next_task)
            if place >= len(order):
                break
            document = order[place]
            start, end = offsets[document], offsets[document + 1]
            fitted = _fit_document(
                tables, ids[start:end], counts[start:end], concentration, candidates, warm,
                topics[document], sticks[document],
            )  # fmt: skip
            whole = (end - start) // WIDTH
            for t in range(sticks.shape[1]):
                for chunk in range(whole):
                    own = load(fitted, (chunk * fitted.shape[1] + t) * WIDTH)
                    store(tokens, t * tokens.shape[1] + start + chunk * WIDTH, own)
                for w in range(whole * WIDTH, end - start):
                    tokens[t, start + w] = fitted[whole, t, w % WIDTH]
