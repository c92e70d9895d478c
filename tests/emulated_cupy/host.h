// What CUDA gives a kernel, for a host compiler. Threads run one after another, in a chosen order.
// Arrays check every index, and note which threads touch each element, so that a race is found in any order.
// Kernels with barriers or warp intrinsics also get block.h.

#include <cstdio>
#include <cstdlib>
#include <type_traits>
#include <utility>

#define __global__
#define __device__

static struct { unsigned x; } blockIdx, blockDim, threadIdx;

namespace host {

struct Argument { void* data; long long length; };
struct Fault { const char* kind; int argument; long long index; };
enum Order { FORWARD, BACKWARD, SCATTERED, INTERLEAVED };

// In place of an argument's number.
constexpr int SHARED = -1;

enum Access { READ = 1, WRITE = 2, PEEK = 4, ATOMIC = 8 };

// Who has touched an element, and how. A barrier orders the accesses within its block, and nothing orders two blocks.
struct Touches {
    // Since the last barrier, for each kind of access: 0 for no thread, a thread's number plus one, or -1 for several.
    int threads[4];
    int block, barriers;
    // Sets of kinds.
    unsigned char by_this_block, by_other_blocks;
};

// Counts the cooperating blocks. Where threads do not cooperate, they all count as one block without barriers.
static int block_serial;

static struct {
    void (*call)();
    Argument* arguments;
    Touches* touches[64];
    long long threads, started, reads;
    int order, current, depth, barriers;
} launch;

inline long long in_order(long long turn, long long count) {
    return launch.order == BACKWARD ? count - 1 - turn : launch.order == SCATTERED ? turn * 2654435761 % count : turn;
}

inline void run_next_thread() {
    const long long thread = in_order(launch.started++, launch.threads);
    blockIdx.x = thread / blockDim.x, threadIdx.x = thread % blockDim.x, launch.current = thread + 1;
    launch.call();
}

// Lets other threads run between this one's last read and its atomic, as they can on a GPU.
inline void give_way() {
    if (COOPERATIVE || launch.order != INTERLEAVED || launch.depth == 200 || launch.started == launch.threads) return;
    const auto block = blockIdx, thread = threadIdx;
    const int current = launch.current;
    ++launch.depth;
    for (int turn = 0; turn < 8 && launch.started < launch.threads; ++turn) run_next_thread();
    --launch.depth;
    blockIdx = block, threadIdx = thread, launch.current = current;
}

// Notes an access, and throws if another thread may be making one of the `conflicting` kinds at the same time.
inline void note(Touches& touches, Access kind, int conflicting, int argument, long long index) {
    if (COOPERATIVE && (touches.block != block_serial || touches.barriers != launch.barriers)) {
        if (touches.block != block_serial) touches.by_other_blocks |= std::exchange(touches.by_this_block, 0);
        touches = {{}, block_serial, launch.barriers, touches.by_this_block, touches.by_other_blocks};
    }
    int by_others = touches.by_other_blocks;
    for (int bit = 0; bit < 4; ++bit) {
        by_others |= (touches.threads[bit] && touches.threads[bit] != launch.current) << bit;
    }
    if (by_others & conflicting) throw Fault{"race", argument, index};
    if (argument == SHARED && kind != WRITE && !(touches.by_this_block & WRITE)) {
        throw Fault{"shared memory is read before it is written", argument, index};
    }
    int& thread = touches.threads[__builtin_ctz(kind)];
    thread = thread && thread != launch.current ? -1 : launch.current;
    touches.by_this_block |= kind;
}

template <class T> struct Element {
    T* value;
    Touches* touches;
    int argument;
    long long index;

    T& touch(Access kind, int conflicting) const {
        note(*touches, kind, conflicting, argument, index);
        return *value;
    }
    operator T() const { return touch(READ, WRITE | ATOMIC); }
    void operator=(T next) const { touch(WRITE, READ | WRITE | PEEK | ATOMIC) = next; }
    void operator=(const Element& other) const { *this = T(other); }
    Element operator&() const { return *this; }
    template <class Change> T atomically(Change change) const {
        give_way();
        T& place = touch(ATOMIC, READ | WRITE);
        return std::exchange(place, change(place));
    }
};

template <class T> struct Array {
    T* data;
    long long length;
    int argument;

    long long checked(long long index) const {
        if (index < 0 || index >= length) throw Fault{"index out of bounds", argument, index};
        return index;
    }
};

}  // namespace host

template <class T> struct In : host::Array<T> {
    T operator[](long long index) const { return ++host::launch.reads, this->data[this->checked(index)]; }
};
template <class T> struct Out : host::Array<T> {
    host::Element<T> operator[](long long index) const {
        return {this->data + this->checked(index), host::launch.touches[this->argument] + index, this->argument, index};
    }
};

template <class T> T peek(host::Element<T> at) { return at.touch(host::PEEK, host::WRITE); }
template <class T> T atomicAdd(host::Element<T> at, T x) { return at.atomically([=](T old) { return old + x; }); }
template <class T> T atomicOr(host::Element<T> at, T x) { return at.atomically([=](T old) { return old | x; }); }
template <class T> T atomicXor(host::Element<T> at, T x) { return at.atomically([=](T old) { return old ^ x; }); }
template <class T> T atomicMin(host::Element<T> at, T x) {
    return at.atomically([=](T old) { return x < old ? x : old; });
}
template <class T> T atomicCAS(host::Element<T> at, T expected, T x) {
    return at.atomically([=](T old) { return old == expected ? x : old; });
}

#define __ffs __builtin_ffs
#define __ffsll __builtin_ffsll
#define __popcll __builtin_popcountll
#define fmaf __builtin_fmaf
#define ldexp __builtin_ldexp
#define llrint __builtin_llrint

namespace host {

template <class T> struct Parameter {
    using Value = T;
    static constexpr char role = 's';
    static T from(int argument) { return *static_cast<T*>(launch.arguments[argument].data); }
};
template <template <class> class Kind, class T> struct Parameter<Kind<T>> {
    using Value = T;
    static constexpr char role = std::is_same_v<Kind<T>, Out<T>> ? 'w' : 'r';
    static Kind<T> from(int argument) {
        return {{static_cast<T*>(launch.arguments[argument].data), launch.arguments[argument].length, argument}};
    }
};

// Each parameter as the compiler sees it: its role (scalar, read or written), then NumPy's kind and size.
template <class... P> void describe(void (*)(P...), char* text) {
    auto one = [&](char role, auto value) {
        using T = decltype(value);
        const char whole = std::is_same_v<T, bool> ? 'b' : std::is_signed_v<T> ? 'i' : 'u';
        const char kind = std::is_floating_point_v<T> ? 'f' : whole;
        text += std::snprintf(text, 5, "%c%c%d ", role, kind, int(sizeof(T)));
    };
    (one(Parameter<P>::role, typename Parameter<P>::Value{}), ...);
}

template <class... P, std::size_t... I> void call(void (*kernel)(P...), std::index_sequence<I...>) {
    kernel(Parameter<P>::from(I)...);
}
template <class... P> void call(void (*kernel)(P...)) { call(kernel, std::index_sequence_for<P...>{}); }

inline void run_blocks();

// Leaves `report` empty if all went well. Returns how many numbers were read from `In` arrays.
template <class... P>
long long run(void (*)(P...), void (*thread)(), Argument* arguments, const long long* shape, char* report) {
    launch = {thread, arguments, {}, shape[0] * shape[1], 0, 0, int(shape[2])};
    blockDim.x = shape[1];
    const char roles[] = {Parameter<P>::role...};
    for (std::size_t argument = 0; argument < sizeof...(P); ++argument) {
        if (roles[argument] != 'w') continue;
        launch.touches[argument] = (Touches*)std::calloc(arguments[argument].length, sizeof(Touches));
    }
    try {
        if constexpr (COOPERATIVE) run_blocks();
        else while (launch.started < launch.threads) run_next_thread();
    } catch (const Fault& fault) {
        std::snprintf(report, 200, "%s: thread %d, argument %d, element %lld",
                      fault.kind, launch.current - 1, fault.argument, fault.index);
    }
    for (Touches* touches : launch.touches) std::free(touches);
    return launch.reads;
}

}  // namespace host

#define EXPORT(kernel)                                                                                       \
    extern "C" void describe_##kernel(char* text) { host::describe(kernel, text); }                          \
    extern "C" long long launch_##kernel(host::Argument* arguments, const long long* shape, char* report) { \
        return host::run(kernel, [] { host::call(kernel); }, arguments, shape, report);                      \
    }
