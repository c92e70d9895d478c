// Analogue spins under a Motion: parallel annealing and every kind of bifurcation. A thread for each value.

__device__ inline float source_of(float position, bool discrete) {
    return discrete ? (position > 0 ? 1.0f : -1.0f) : position;
}

// fields = bias + J sources, for J in CSR form and arrays (size, replicas).
extern "C" __global__ void sparse_product(
    i64 threads, In<i64> starts, In<int> neighbours, In<float> weights,
    In<float> bias, In<float> sources, Out<float> fields, i64 replicas, i64 first_site) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    const i64 site = first_site + thread / replicas, replica = thread % replicas;
    float field = bias[site];
    for (i64 entry = starts[site], end = starts[site + 1]; entry < end; ++entry) {
        field = fmaf(weights[entry], sources[neighbours[entry] * replicas + replica], field);
    }
    fields[site * replicas + replica] = field;
}

// sources = f(positions), which the other spins feel.
extern "C" __global__ void set_sources(i64 threads, In<float> positions, bool discrete, Out<float> sources) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    sources[thread] = source_of(positions[thread], discrete);
}

// One step of the Motion, whose numbers come in their order, where fields + bias is J f(x) + h.
extern "C" __global__ void move_particles(
    i64 threads, float step, float coupling, float spring, float momentum, float cubic, float hold, float wall,
    float rebound, bool discrete, Out<float> positions, Out<float> velocities, Out<float> pumps, Out<float> sources,
    In<float> fields, In<float> bias, i64 replicas, float release) {
    const i64 thread = thread_number();
    if (thread >= threads) return;
    float x = positions[thread], pump = pumps[thread];
    const float square = x * x;
    pump = pump - release * (1.0f - hold * square) * pump;
    const float force = (spring * pump + cubic * square) * x + coupling * (fields[thread] + bias[thread / replicas]);
    float velocity = momentum * float(velocities[thread]) - step * force;
    x += velocity;
    if (x > wall || x < -wall) {
        x = x > wall ? wall : -wall;
        velocity *= rebound;
    }
    positions[thread] = x;
    velocities[thread] = velocity;
    pumps[thread] = pump;
    sources[thread] = source_of(x, discrete);
}
