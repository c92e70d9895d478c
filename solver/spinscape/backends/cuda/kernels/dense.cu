// Metropolis sweeps over dense models, with a block for each replica and its local fields in shared memory.

constexpr int MOST_SHARED_FIELDS = 4096;
constexpr u32 ALL_LANES = ~0u;
// The CPU draws one window of variates for this many sites.
constexpr int SITES_PER_WINDOW = 64;

// A step visits a tile of WORD sites, and steps are numbered through all the sweeps of `half_temperatures`.
// `fields` (replicas, size) is J s. The first `shared_sites` of a replica's stay in shared memory during the launch.
//
// The first warp has a lane for each site of the tile. A ballot finds the next site that flips, and only the tile's
// own fields follow that flip. Then the whole block brings all fields up to date, reading the flipped sites' rows of
// J in one piece. So only flips that are taken cost work. A flip costs -2 s f, hence half the temperature.
extern "C" __global__ void sweep_replicas(
    i64 threads, In<float> matrix, In<float> linear, int size, int shared_sites,
    In<float> variates, u64 table_size, i64 padded_size,
    Out<u32> words, i64 columns, Out<float> fields, i64 first_replica, u64 seed, Out<int> moved,
    In<float> half_temperatures, u64 first_sweep, i64 last_sweep, i64 first_step, i64 end_step) {
    __shared__ Shared<float, MOST_SHARED_FIELDS> near;
    __shared__ Shared<float, WORD> changes;
    __shared__ Shared<int, WORD> flipped;
    __shared__ Shared<int, 1> flip_count;
    const i64 replica = blockIdx.x, far = replica * size;
    const int lane = threadIdx.x, tiles = (size + WORD - 1) / WORD;
    const auto field_of = [&](int site) { return site < shared_sites ? float(near[site]) : float(fields[far + site]); };

    for (int site = lane; site < shared_sites; site += blockDim.x) near[site] = float(fields[far + site]);
    __syncthreads();
    i64 sweep = first_step / tiles;
    int first = int(first_step % tiles) * WORD;
    for (i64 step = first_step; step < end_step; ++step) {
        if (lane < WORD) {
            const int site = first + lane;
            const i64 word = site * columns + replica / WORD;
            // A lane past the last site keeps these, and never flips.
            float spin = 0, field = 0, threshold = 0;
            if (site < size) {
                const int place = site % SITES_PER_WINDOW;
                const u64 key = mix(seed + GOLDEN * (first_sweep + sweep));
                const u64 window = mix(key + GOLDEN * u64((first_replica + replica) * padded_size + site - place));
                threshold = half_temperatures[sweep] * variates[window % table_size + place];
                spin = peek(&words[word]) >> replica % WORD & 1 ? 1.0f : -1.0f;
                field = field_of(site) + linear[site];
            }
            int count = 0;
            for (u32 flips = __ballot_sync(ALL_LANES, -spin * field < threshold); flips; ++count) {
                const int leader = __ffs(flips) - 1;
                const float change = __shfl_sync(ALL_LANES, -2 * spin, leader);
                if (lane == leader) {
                    flipped[count] = site;
                    changes[count] = change;
                    atomicXor(&words[word], 1u << replica % WORD);
                }
                if (site < size) field = fmaf(change, matrix[i64(first + leader) * size + site], field);
                flips = __ballot_sync(ALL_LANES, lane > leader && -spin * field < threshold);
            }
            if (lane == 0) {
                flip_count[0] = count;
                if (count && sweep == last_sweep) raise_flag(moved);
            }
        }
        __syncthreads();
        const int count = flip_count[0];
        for (int site = lane; count && site < size; site += blockDim.x) {
            float field = field_of(site);
#pragma unroll 4
            for (int flip = 0; flip < count; ++flip) {
                field = fmaf(changes[flip], matrix[i64(int(flipped[flip])) * size + site], field);
            }
            if (site < shared_sites) near[site] = field;
            else fields[far + site] = field;
        }
        __syncthreads();
        first += WORD;
        if (first >= size) first = 0, ++sweep;
    }
    for (int site = lane; site < shared_sites; site += blockDim.x) fields[far + site] = float(near[site]);
}
