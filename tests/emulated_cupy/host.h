// What CUDA gives a kernel, for a host compiler. Threads run one after another, in a chosen order.
// Arrays check every index, and note which threads touch each element, so that a race is found in any order.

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

// For each kind of access: 0 for no thread yet, a thread's number plus one, or -1 for several.
struct Touches { int read, written, peeked, atomic; };

static struct {
    void (*call)();
    Argument* arguments;
    Touches* touches[64];
    long long threads, started, stride;
    int order, current, depth;
} launch;

inline void run_next_thread() {
    const long long turn = launch.started++;
    const long long place = turn * launch.stride % launch.threads;
    const long long thread = launch.order == BACKWARD ? launch.threads - 1 - place : place;
    blockIdx.x = thread / blockDim.x, threadIdx.x = thread % blockDim.x, launch.current = thread + 1;
    launch.call();
}

// Lets other threads run between this one's last read and its atomic, as they can on a GPU.
inline void give_way() {
    if (launch.order != INTERLEAVED || launch.depth == 200 || launch.started == launch.threads) return;
    const auto block = blockIdx, thread = threadIdx;
    const int current = launch.current;
    ++launch.depth;
    for (int turn = 0; turn < 8 && launch.started < launch.threads; ++turn) run_next_thread();
    --launch.depth;
    blockIdx = block, threadIdx = thread, launch.current = current;
}

inline bool by_another(int touch) { return touch && touch != launch.current; }

template <class T> struct Element {
    T* value;
    Touches* touches;
    int argument;
    long long index;

    T& touch(int Touches::*kind, bool races) const {
        if (races || by_another(touches->written)) throw Fault{"race", argument, index};
        touches->*kind = by_another(touches->*kind) ? -1 : launch.current;
        return *value;
    }
    operator T() const { return touch(&Touches::read, by_another(touches->atomic)); }
    void operator=(T next) const {
        const bool shared = by_another(touches->read) || by_another(touches->peeked) || by_another(touches->atomic);
        touch(&Touches::written, shared) = next;
    }
    void operator=(const Element& other) const { *this = T(other); }
    Element operator&() const { return *this; }
    template <class Change> T atomically(Change change) const {
        give_way();
        T& place = touch(&Touches::atomic, by_another(touches->read));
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
    T operator[](long long index) const { return this->data[this->checked(index)]; }
};
template <class T> struct Out : host::Array<T> {
    host::Element<T> operator[](long long index) const {
        return {this->data + this->checked(index), host::launch.touches[this->argument] + index, this->argument, index};
    }
};

template <class T> T peek(host::Element<T> at) { return at.touch(&host::Touches::peeked, false); }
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

// Leaves `report` empty if all went well.
template <class... P>
void run(void (*)(P...), void (*thread)(), Argument* arguments, const long long* shape, char* report) {
    launch = {thread, arguments, {}, shape[0] * shape[1], 0, shape[2] == SCATTERED ? 2654435761 : 1, int(shape[2])};
    blockDim.x = shape[1];
    const char roles[] = {Parameter<P>::role...};
    for (std::size_t argument = 0; argument < sizeof...(P); ++argument) {
        if (roles[argument] != 'w') continue;
        launch.touches[argument] = (Touches*)std::calloc(arguments[argument].length, sizeof(Touches));
    }
    try {
        while (launch.started < launch.threads) run_next_thread();
    } catch (const Fault& fault) {
        std::snprintf(report, 200, "%s: thread %d, argument %d, element %lld",
                      fault.kind, launch.current - 1, fault.argument, fault.index);
    }
    for (Touches* touches : launch.touches) std::free(touches);
}

}  // namespace host

#define EXPORT(kernel)                                                                                  \
    extern "C" void describe_##kernel(char* text) { host::describe(kernel, text); }                     \
    extern "C" void launch_##kernel(host::Argument* arguments, const long long* shape, char* report) { \
        host::run(kernel, [] { host::call(kernel); }, arguments, shape, report);                        \
    }
