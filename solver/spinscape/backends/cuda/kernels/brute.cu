// Brute force over a Polynomial, in whole numbers: they are exact, and most GPUs are slow in float64.

constexpr int LOW_SITES = 11;
constexpr int BLOCK = 1 << LOW_SITES;

__device__ inline i64 sum_terms(In<u64> masks, In<i64> weights, In<bool> binary, i64 first, i64 last, u64 state) {
    i64 total = 0;
    for (i64 term = first; term < last; ++term) {
        const u64 down = masks[term] & ~state;
        const i64 weight = weights[term];
        total += binary[term] ? (down ? 0 : weight) : (__popcll(down) & 1 ? -weight : weight);
    }
    return total;
}

// The energy of each of the BLOCK states of the low sites, under terms that have no other site.
extern "C" __global__ void tabulate(
    i64 threads, In<u64> masks, In<i64> weights, In<bool> binary, i64 terms, Out<i64> table) {
    const i64 state = thread_number();
    if (state >= threads) return;
    table[state] = sum_terms(masks, weights, binary, 0, terms, state);
}

// The lowest energy in each block, with a thread for each, by Gray code over the low sites. All threads flip the same
// site at the same step, so they never diverge and every read is a broadcast.
//
// The terms that have a high site come in groups, between `starts`. Group k has those whose only low site is k, and
// is summed once, into a slope. Group LOW_SITES + k has those with k and other low sites, which no quadratic model
// has. The last group has every term once.
extern "C" __global__ void block_minima(
    i64 threads, In<u64> masks, In<i64> weights, In<bool> binary, In<i64> starts, In<i64> table,
    i64 first_block, Out<double> minima) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    u64 state = u64(first_block + thread) << LOW_SITES;
    i64 slopes[LOW_SITES];
    for (int site = 0; site < LOW_SITES; ++site) {
        slopes[site] = sum_terms(masks, weights, binary, starts[site], starts[site + 1], state | 1ull << site) -
                       sum_terms(masks, weights, binary, starts[site], starts[site + 1], state);
    }
    const bool higher_order = starts[LOW_SITES] < starts[2 * LOW_SITES];
    i64 energy = sum_terms(masks, weights, binary, starts[2 * LOW_SITES], starts[2 * LOW_SITES + 1], state);
    i64 lowest = energy + table[0];
    for (int step = 1; step < BLOCK; ++step) {
        const int site = __ffs(step) - 1, low = step ^ step >> 1;
        energy += low >> site & 1 ? slopes[site] : -slopes[site];
        if (higher_order) {
            const i64 first = starts[LOW_SITES + site], last = starts[LOW_SITES + site + 1];
            energy -= sum_terms(masks, weights, binary, first, last, state);
            state ^= 1ull << site;
            energy += sum_terms(masks, weights, binary, first, last, state);
        }
        const i64 total = energy + table[low];
        lowest = total < lowest ? total : lowest;
    }
    minima[thread] = double(lowest);
}
