// Blocks whose threads cooperate. Each thread is a coroutine that runs until it meets a barrier or a warp's exchange.
// Every thread of the block, or of the warp, must arrive at the same one, which is stricter than CUDA.

#include <csetjmp>
#include <cstring>
#include <ucontext.h>

#define __shared__ static

template <class T, int length> struct Shared {
    T data[length];
    host::Touches touches[length];

    host::Element<T> operator[](long long index) {
        host::Array<T>{data, length, host::SHARED}.checked(index);
        // Each block has shared memory of its own, which starts out as rubbish.
        if (touches[index].block != host::block_serial) touches[index] = {};
        return {data + index, touches + index, host::SHARED, index};
    }
};

namespace host {

constexpr int WARP = 32, STACK = 1 << 16;
enum Wait { READY, AT_BARRIER, AT_EXCHANGE, DONE };

static struct Coroutine {
    std::jmp_buf start, resume;
    bool made;
    int wait, line;
    unsigned long long offered, exchanged;
} coroutines[1024];
static std::jmp_buf scheduler;
static Fault pending;

inline void wait_at(Wait wait, int line) {
    Coroutine& own = coroutines[threadIdx.x];
    own.wait = wait, own.line = line;
    if (!_setjmp(own.resume)) _longjmp(scheduler, 1);
}

// ucontext only gives a coroutine its stack. Its switches cost a system call each, which _longjmp's do not.
inline void coroutine_main() {
    if (_setjmp(coroutines[threadIdx.x].start)) {
        try {
            launch.call();
        } catch (const Fault& fault) {
            pending = fault;
        }
        coroutines[threadIdx.x].wait = DONE;
    }
    _longjmp(scheduler, 1);
}

inline void make_coroutine(int thread) {
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = {.ss_sp = std::malloc(STACK), .ss_flags = 0, .ss_size = STACK};
    makecontext(&context, coroutine_main, 0);
    threadIdx.x = thread, coroutines[thread].made = true;
    if (!_setjmp(scheduler)) setcontext(&context);
}

[[gnu::noinline]] inline void switch_to(int thread, bool afresh) {
    threadIdx.x = thread, launch.current = blockIdx.x * blockDim.x + thread + 1;
    if (!_setjmp(scheduler)) _longjmp(afresh ? coroutines[thread].start : coroutines[thread].resume, 1);
    if (pending.kind) throw std::exchange(pending, {});
}

inline void require_together(int first, int count, const char* fault) {
    for (int thread = first; thread < first + count; ++thread) {
        const Coroutine &one = coroutines[first], &other = coroutines[thread];
        const bool together = other.wait == one.wait && (other.wait == DONE || other.line == one.line);
        if (!together) throw Fault{fault, SHARED, thread};
    }
}

// One warp, as far as the next barrier.
inline void run_warp(int first, bool afresh) {
    while (true) {
        for (int turn = 0; turn < WARP; ++turn) switch_to(first + in_order(turn, WARP), afresh);
        require_together(first, WARP, "a warp has diverged");
        if (coroutines[first].wait != AT_EXCHANGE) return;
        for (Coroutine* own = coroutines + first; own < coroutines + first + WARP; ++own) own->exchanged = own->offered;
        afresh = false;
    }
}

inline void run_blocks() {
    const int size = blockDim.x, warps = size / WARP, blocks = launch.threads / size;
    if (size % WARP) throw Fault{"a block is not whole warps", SHARED, size};
    for (int thread = 0; thread < size; ++thread) {
        if (!coroutines[thread].made) make_coroutine(thread);
    }
    for (int turn = 0; turn < blocks; ++turn) {
        blockIdx.x = in_order(turn, blocks), ++block_serial, launch.barriers = 0;
        do {
            for (int warp = 0; warp < warps; ++warp) run_warp(WARP * in_order(warp, warps), !launch.barriers);
            require_together(0, size, "a barrier was not reached by all");
            ++launch.barriers;
        } while (coroutines[0].wait != DONE);
    }
}

// The lanes of this warp, once each has offered a value.
template <class T> const Coroutine* exchange(unsigned mask, T value, int line) {
    if (mask != ~0u) throw Fault{"only whole warps are emulated", SHARED, mask};
    coroutines[threadIdx.x].offered = 0;
    std::memcpy(&coroutines[threadIdx.x].offered, &value, sizeof value);
    wait_at(AT_EXCHANGE, line);
    return coroutines + threadIdx.x / WARP * WARP;
}

}  // namespace host

inline void __syncthreads(int line = __builtin_LINE()) { host::wait_at(host::AT_BARRIER, line); }

inline unsigned __ballot_sync(unsigned mask, bool vote, int line = __builtin_LINE()) {
    const host::Coroutine* lanes = host::exchange(mask, vote, line);
    static unsigned votes;
    // The first lane to go on counts for all.
    if (threadIdx.x % host::WARP == host::in_order(0, host::WARP)) {
        votes = 0;
        for (int lane = 0; lane < host::WARP; ++lane) votes |= unsigned(lanes[lane].exchanged) << lane;
    }
    return votes;
}

template <class T> T __shfl_sync(unsigned mask, T value, int lane, int line = __builtin_LINE()) {
    if (lane < 0 || lane >= host::WARP) throw host::Fault{"no such lane", host::SHARED, lane};
    std::memcpy(&value, &host::exchange(mask, value, line)[lane].exchanged, sizeof value);
    return value;
}
