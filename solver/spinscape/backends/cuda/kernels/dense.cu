// Metropolis sweeps over dense models, 64 sites at a time.

// Visits sites first ... first + length - 1 in order, with a thread for each replica.
// `products` (length, stride) is J s for those sites, from a matrix product taken before any of them moved, so each
// site adds what the earlier ones in the tile have changed. A flip costs -2 s f, hence half the temperature.
extern "C" __global__ void sweep_tile(
    i64 threads, In<float> matrix, In<float> linear, i64 size, In<float> variates, u64 table_size, i64 padded_size,
    In<float> products, Out<float> spins, i64 stride, i64 first_replica, u64 seed, Out<int> moved,
    u64 sweep, float half_temperature, bool last_sweep, i64 first, int length) {
    const i64 replica = thread_number();
    if (replica >= threads) return;
    const u64 key = mix(seed + GOLDEN * sweep);
    const i64 window = mix(key + GOLDEN * u64((first_replica + replica) * padded_size + first)) % table_size;
    u64 flipped = 0, raised = 0;
    for (int lane = 0; lane < length; ++lane) {
        const i64 site = first + lane;
        float field = products[lane * stride + replica] + linear[site];
        for (u64 earlier = flipped; earlier; earlier &= earlier - 1) {
            const int other = __ffsll(i64(earlier)) - 1;
            field += (raised >> other & 1 ? 2.0f : -2.0f) * matrix[site * size + first + other];
        }
        const float spin = spins[site * stride + replica];
        if (-spin * field < half_temperature * variates[window + lane]) {
            spins[site * stride + replica] = -spin;
            flipped |= 1ull << lane;
            raised |= u64(spin < 0) << lane;
        }
    }
    if (flipped && last_sweep) raise_flag(moved);
}
