// Put before every kernel file. No header is included, so NVRTC needs no toolkit.
//
// States are `words` (size, columns) of 32 bits: bit r of words[i, c] is site i of replica 32 c + r. Analogue values
// are (size, replicas). Replicas vary fastest, in memory and among threads, so a warp reads a neighbour in one piece.
//
// A kernel's first parameter is its number of threads. The tests run this same text on the host.

using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

// The host harness has its own versions of these, which check bounds and look for races.
#ifdef __CUDACC__
template <class T> using In = const T* __restrict__;
// Not __restrict__, which would let the compiler move an access across a barrier.
template <class T> using Out = T*;
template <class T, int length> using Shared = T[length];

// Reads a value that other threads may be changing through atomics.
template <class T> __device__ inline T peek(const T* place) { return *static_cast<const volatile T*>(place); }
#endif

[[maybe_unused]] constexpr int WORD = 32;
[[maybe_unused]] constexpr u64 GOLDEN = 0x9E3779B97F4A7C15ull;

__device__ inline i64 thread_number() { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }

// A random word for each counter (the SplitMix64 finaliser), as on the CPU.
__device__ inline u64 mix(u64 counter) {
    counter = (counter ^ (counter >> 30)) * 0xBF58476D1CE4E5B9ull;
    counter = (counter ^ (counter >> 27)) * 0x94D049BB133111EBull;
    return counter ^ (counter >> 31);
}

__device__ inline bool is_up(In<u32> words, i64 columns, i64 site, i64 replica) {
    return words[site * columns + (replica >> 5)] >> (replica & 31) & 1;
}

// The lanes of one column in which the product over sites[first:last] is 1, and not 0 or -1.
template <class Words>
__device__ inline u32 product_word(
    Words words, i64 columns, i64 column, In<int> sites, i64 first, i64 last, bool binary) {
    u32 product = ~0u;
    for (i64 member = first; member < last; ++member) {
        const u32 word = words[sites[member] * columns + column];
        product = binary ? product & word : ~(product ^ word);
    }
    return product;
}

__device__ inline void raise_flag(Out<int> flag) {
    if (!peek(&flag[0])) atomicOr(&flag[0], 1);
}
