// Energies in float64 from a spin model's own coefficients. The launcher defines Weight, the couplings' type.

// E = sum_i s_i (linear_i + sum_{j<i} J_ij s_j) + terms, in `parts` (shares, replicas), with a thread for each part.
// Share k has sites and terms k, k + shares, ... Atomics would make the rounding differ from run to run.
extern "C" __global__ void energy_parts(
    i64 threads, i64 size, In<double> linear, In<i64> starts, In<int> neighbours, In<Weight> weights,
    i64 terms, In<i64> term_starts, In<int> term_sites, In<double> term_weights, bool binary,
    In<u32> words, i64 columns, i64 shares, Out<double> parts, i64 first_share) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 share = first_share + thread / (WORD * columns), replica = thread % (WORD * columns);
    double total = 0;
    for (i64 site = share; site < size; site += shares) {
        double field = linear[site];
        for (i64 entry = starts[site], end = starts[site + 1]; entry < end && neighbours[entry] < site; ++entry) {
            const Weight weight = weights[entry];
            field += is_up(words, columns, neighbours[entry], replica) ? weight : -weight;
        }
        total += is_up(words, columns, site, replica) ? field : -field;
    }
    for (i64 term = share; term < terms; term += shares) {
        const i64 first = term_starts[term], last = term_starts[term + 1];
        const u32 product = product_word(words, columns, replica / WORD, term_sites, first, last, binary);
        total += product >> replica % WORD & 1 ? term_weights[term] : binary ? 0.0 : -term_weights[term];
    }
    parts[share * WORD * columns + replica] = total;
}

// A thread for each replica.
extern "C" __global__ void add_parts(i64 threads, In<double> parts, i64 shares, Out<double> totals) {
    const i64 replica = thread_number();
    if (replica >= threads) return;
    double total = 0;
    for (i64 share = 0; share < shares; ++share) total += parts[share * threads + replica];
    totals[replica] = total;
}
