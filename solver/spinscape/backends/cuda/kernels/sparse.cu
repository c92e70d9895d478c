// Metropolis sweeps over sparse and higher-order models. See SweepPlan for the arrays.
// The launcher defines Weight (the plan's type), Sum (int for whole weights) and Real (of temperatures).

__device__ inline void add_where(Sum (&rise)[WORD], u32 word, Sum weight) {
#pragma unroll
    for (int lane = 0; lane < WORD; ++lane) {
        if (word >> lane & 1) rise[lane] += weight;
    }
}

__device__ inline Weight threshold(Real temperature, float variate, Real round_up, Real cap) {
    const Real raw = temperature * variate + round_up;
    return Weight(raw < cap ? raw : cap);
}

// Updates one colour class, the plan's rows visits[first_visit:], with a thread for each row and column.
// Its sites share no coupling or term, so no thread reads a word that another writes. The costs of 32 replicas stay
// in registers. Thresholds are the CPU's: a window of the variates, hashed from (seed, block, sweep, site).
extern "C" __global__ void sweep_colour(
    i64 threads, In<int> visits, In<int> order, In<Weight> rest,
    In<i64> starts, In<int> neighbours, In<Weight> weights,
    bool has_terms, In<i64> term_starts, In<Weight> term_weights, In<i64> other_starts, In<int> others, bool binary,
    In<float> variates, float largest_variate, int window_shift, Real round_up, Real cap,
    Out<u32> words, i64 columns, i64 first_column, u64 seed, Out<int> moved,
    u64 sweep, Real temperature, bool last_sweep, i64 first_visit) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 row = visits[first_visit + thread / columns], column = thread % columns;

    Sum rise[WORD];
    const Sum at_rest = rest[row];
#pragma unroll
    for (int lane = 0; lane < WORD; ++lane) rise[lane] = at_rest;
    for (i64 entry = starts[row], end = starts[row + 1]; entry < end; ++entry) {
        add_where(rise, words[neighbours[entry] * columns + column], weights[entry]);
    }
    if (has_terms) {
        for (i64 term = term_starts[row], end = term_starts[row + 1]; term < end; ++term) {
            const i64 first = other_starts[term], last = other_starts[term + 1];
            add_where(rise, product_word(words, columns, column, others, first, last, binary), term_weights[term]);
        }
    }

    const i64 site = order[row], whole_column = first_column + column;
    const u64 key = mix(mix(seed + GOLDEN * u64(whole_column / 2)) + GOLDEN * sweep);
    const int window = int((key + mix(key) * u64(site)) >> window_shift) + WORD * int(whole_column % 2);
    const Weight out_of_reach = threshold(temperature, largest_variate, round_up, cap);
    const u32 own = words[site * columns + column];
    u32 flips = 0;
#pragma unroll
    for (int lane = 0; lane < WORD; ++lane) {
        // Whole weights are stored wrapped, so the sum is wrapped too.
        const Weight cost = Weight(own >> lane & 1 ? -rise[lane] : rise[lane]);
        // The windows of a warp are scattered, so the table is read only where it can decide.
        bool taken = cost < 0;
        if (!taken && cost < out_of_reach) {
            taken = cost < threshold(temperature, variates[window + lane], round_up, cap);
        }
        flips |= u32(taken) << lane;
    }
    if (flips) {
        words[site * columns + column] = own ^ flips;
        if (last_sweep) raise_flag(moved);
    }
}
