#include "tests/bench/preload/count_calls.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <string_view>

// dlsym allocates, so the allocator's own functions are reached by glibc's other names for them.
extern "C" void* __libc_malloc(std::size_t);
extern "C" void* __libc_calloc(std::size_t, std::size_t);
extern "C" void* __libc_realloc(void*, std::size_t);

namespace {

using fieldmux::bench::CallCounts;

CallCounts before_start;
CallCounts* counts = &before_start;

[[gnu::constructor]] void open_counts() {
  const char* path = std::getenv("COUNT_CALLS_IN");
  const int file = path != nullptr ? ::open(path, O_RDWR) : -1;
  void* shared = ::mmap(nullptr, sizeof(CallCounts), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (shared == MAP_FAILED) {
    std::abort();
  }
  ::close(file);
  counts = static_cast<CallCounts*>(shared);
}

void count(CallCounts::Count& counter) {
  ++std::atomic_ref(counter.all);
  std::array<char, 16> thread_name{};
  ::prctl(PR_GET_NAME, thread_name.data());
  if (std::string_view(thread_name.data()).starts_with("clients")) {
    ++std::atomic_ref(counter.on_client_loops);
  }
}

/// Counts a call of `Self`, and passes it on to the function of that name that it hides.
template <auto Self, class... Arguments>
auto pass_on(CallCounts::Count& counter, const char* name, Arguments... arguments) {
  static const auto hidden = reinterpret_cast<decltype(Self)>(::dlsym(RTLD_NEXT, name));
  count(counter);
  return hidden(arguments...);
}

}  // namespace

extern "C" {

void* malloc(std::size_t size) noexcept {
  count(counts->allocations);
  return __libc_malloc(size);
}
void* calloc(std::size_t items, std::size_t size) noexcept {
  count(counts->allocations);
  return __libc_calloc(items, size);
}
void* realloc(void* block, std::size_t size) noexcept {
  count(counts->allocations);
  return __libc_realloc(block, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return pass_on<aligned_alloc>(counts->allocations, __func__, alignment, size);
}
int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  return pass_on<posix_memalign>(counts->allocations, __func__, block, alignment, size);
}
int pthread_mutex_lock(pthread_mutex_t* mutex) noexcept {
  return pass_on<pthread_mutex_lock>(counts->locks, __func__, mutex);
}
int pthread_mutex_trylock(pthread_mutex_t* mutex) noexcept {
  return pass_on<pthread_mutex_trylock>(counts->locks, __func__, mutex);
}
int pthread_rwlock_rdlock(pthread_rwlock_t* lock) noexcept {
  return pass_on<pthread_rwlock_rdlock>(counts->locks, __func__, lock);
}
int pthread_rwlock_wrlock(pthread_rwlock_t* lock) noexcept {
  return pass_on<pthread_rwlock_wrlock>(counts->locks, __func__, lock);
}
}
