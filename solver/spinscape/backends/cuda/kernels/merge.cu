// Cluster merging, for many pairs of replicas at once. The launcher defines Weight, the couplings' type.
//
// Pair p is the keeper, replica first + 2 gap p, and the donor, `gap` further on. The sites where they differ fall into
// connected clusters, and the keeper flips each cluster that does not raise its energy. `labels` (size, pairs) is a
// union-find forest for each pair, in which a site points to a lower one, so that a cluster's root is its lowest site
// in whatever order the threads run. An item is a site or, from `size` on, a higher-order term.

constexpr int AGREES = -1;

__device__ inline bool differs(Out<int> labels, i64 pairs, i64 pair, i64 site) {
    return peek(&labels[site * pairs + pair]) != AGREES;
}

// Halves the path on the way. A label only ever falls to another ancestor, so one that is out of date does no harm.
__device__ inline int root_of(Out<int> labels, i64 pairs, i64 pair, int site) {
    while (true) {
        const int parent = peek(&labels[site * pairs + pair]);
        if (parent == site) return site;
        const int grandparent = peek(&labels[parent * pairs + pair]);
        if (grandparent != parent) atomicMin(&labels[site * pairs + pair], grandparent);
        site = grandparent;
    }
}

__device__ inline void join(Out<int> labels, i64 pairs, i64 pair, int one, int other) {
    while (true) {
        one = root_of(labels, pairs, pair, one);
        other = root_of(labels, pairs, pair, other);
        if (one == other) return;
        const int high = one > other ? one : other, low = one > other ? other : one;
        // This fails only if another thread has just hung `high` elsewhere.
        if (atomicCAS(&labels[high * pairs + pair], high, low) == high) return;
    }
}

// A thread for each share of the sites and each pair. `counts` starts at zero.
extern "C" __global__ void count_differences(
    i64 threads, In<u32> words, i64 columns, i64 first, i64 gap, i64 pairs, i64 size, Out<int> counts) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 pair = thread % pairs, keeper = first + 2 * gap * pair;
    int count = 0;
    for (i64 site = thread / pairs; site < size; site += threads / pairs) {
        count += is_up(words, columns, site, keeper) != is_up(words, columns, site, keeper + gap);
    }
    atomicAdd(&counts[pair], count);
}

// A thread for each site and pair. A donor counted as differing at most sites is taken as its mirror image.
extern "C" __global__ void mark(
    i64 threads, In<u32> words, i64 columns, i64 first, i64 gap, i64 pairs, i64 size, In<int> counts,
    Out<int> labels, Out<u64> changes) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 site = thread / pairs, pair = thread % pairs, keeper = first + 2 * gap * pair;
    const bool unequal = is_up(words, columns, site, keeper) != is_up(words, columns, site, keeper + gap);
    labels[thread] = unequal != (2 * i64(counts[pair]) > size) ? int(site) : AGREES;
    changes[thread] = 0;
}

// A thread for each item and pair.
extern "C" __global__ void link_clusters(
    i64 threads, i64 size, In<i64> starts, In<int> neighbours, In<i64> term_starts, In<int> term_sites,
    i64 pairs, Out<int> labels) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 item = thread / pairs, pair = thread % pairs;
    if (item < size) {
        if (!differs(labels, pairs, pair, item)) return;
        for (i64 entry = starts[item], end = starts[item + 1]; entry < end && neighbours[entry] < item; ++entry) {
            const int other = neighbours[entry];
            if (differs(labels, pairs, pair, other)) join(labels, pairs, pair, int(item), other);
        }
        return;
    }
    int anchor = AGREES;
    for (i64 member = term_starts[item - size], end = term_starts[item - size + 1]; member < end; ++member) {
        const int site = term_sites[member];
        if (!differs(labels, pairs, pair, site)) continue;
        if (anchor != AGREES) join(labels, pairs, pair, anchor, site);
        anchor = site;
    }
}

// A thread for each item and pair adds what flipping changes to its cluster's root. The sum is in whole units of
// 2^-exponent, so that it does not depend on the order of adding.
extern "C" __global__ void weigh_clusters(
    i64 threads, i64 size, In<double> linear, In<i64> starts, In<int> neighbours, In<Weight> weights,
    i64 terms, In<i64> term_starts, In<int> term_sites, In<double> term_weights, bool binary, int exponent,
    In<u32> words, i64 columns, i64 first, i64 gap, i64 pairs, Out<int> labels, Out<u64> changes) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 item = thread / pairs, pair = thread % pairs, keeper = first + 2 * gap * pair;
    int anchor = AGREES;
    double change = 0;
    if (item < size) {
        if (!differs(labels, pairs, pair, item)) return;
        anchor = int(item);
        double boundary_field = linear[item];
        for (i64 entry = starts[item], end = starts[item + 1]; entry < end; ++entry) {
            if (differs(labels, pairs, pair, neighbours[entry])) continue;
            const Weight weight = weights[entry];
            boundary_field += is_up(words, columns, neighbours[entry], keeper) ? weight : -weight;
        }
        change = (is_up(words, columns, item, keeper) ? -2 : 2) * boundary_field;
    } else if (item - size < terms) {
        const int down = binary ? 0 : -1;
        int before = 1, after = 1;
        for (i64 member = term_starts[item - size], end = term_starts[item - size + 1]; member < end; ++member) {
            const int site = term_sites[member];
            const bool up = is_up(words, columns, site, keeper), flips = differs(labels, pairs, pair, site);
            if (flips) anchor = site;
            before *= up ? 1 : down;
            after *= up != flips ? 1 : down;
        }
        change = term_weights[item - size] * (after - before);
    }
    if (anchor == AGREES || change == 0) return;
    atomicAdd(&changes[root_of(labels, pairs, pair, anchor) * pairs + pair], u64(llrint(ldexp(change, exponent))));
}

// A thread for each site and pair. Ties are taken, as on the CPU.
extern "C" __global__ void flip_clusters(
    i64 threads, Out<u32> words, i64 columns, i64 first, i64 gap, i64 pairs, Out<int> labels, In<u64> changes) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 site = thread / pairs, pair = thread % pairs, keeper = first + 2 * gap * pair;
    if (!differs(labels, pairs, pair, site)) return;
    if (i64(changes[root_of(labels, pairs, pair, int(site)) * pairs + pair]) <= 0) {
        atomicXor(&words[site * columns + keeper / WORD], 1u << keeper % WORD);
    }
}
