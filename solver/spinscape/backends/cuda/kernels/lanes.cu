// Making, converting and copying states.

// A thread for each word. The outcome does not depend on how the columns are split into batches.
extern "C" __global__ void randomise(i64 threads, Out<u32> words, i64 columns, i64 first_column, u64 seed) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const u64 key = mix(seed + GOLDEN * u64(first_column + thread % columns));
    words[thread] = u32(mix(key + GOLDEN * u64(thread / columns)));
}

// The signs of `values` (size, 32 columns), with a thread for each word.
extern "C" __global__ void pack_signs(i64 threads, In<float> values, Out<u32> words) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    u32 word = 0;
    for (int lane = 0; lane < WORD; ++lane) word |= u32(values[thread * WORD + lane] > 0) << lane;
    words[thread] = word;
}

// States as `spins` (replicas, size), with a thread for each spin.
extern "C" __global__ void unpack_spins(i64 threads, In<u32> words, i64 columns, i64 size, Out<float> spins) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    spins[thread] = is_up(words, columns, thread % size, thread / size) ? 1.0f : -1.0f;
}

// One replica, with a thread for each site.
extern "C" __global__ void read_replica(i64 threads, In<u32> words, i64 columns, i64 replica, Out<signed char> spins) {
    const i64 site = thread_number();
    if (site >= threads) return;
    spins[site] = is_up(words, columns, site, replica) ? 1 : -1;
}

// Replica r of `target` becomes replica origins[r] of `source`, or stays if that is negative. A thread a target word.
extern "C" __global__ void copy_replicas(
    i64 threads, In<u32> source, i64 source_columns, In<i64> origins, Out<u32> target, i64 columns) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 site = thread / columns, column = thread % columns;
    u32 word = target[thread];
    for (int lane = 0; lane < WORD; ++lane) {
        const i64 origin = origins[column * WORD + lane];
        if (origin >= 0) word = (word & ~(1u << lane)) | u32(is_up(source, source_columns, site, origin)) << lane;
    }
    target[thread] = word;
}
