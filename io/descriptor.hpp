// An owned file descriptor, and the words for a failed system call.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <tl/expected.hpp>
#include <utility>

namespace fieldmux::io {

/// A value, or the cause of the failure in words.
template <class Value>
using Result = tl::expected<Value, std::string>;

inline std::string error_text(int number) { return std::generic_category().message(number); }

/// "`what`: the text of errno".
inline tl::unexpected<std::string> system_failure(const std::string& what) {
  const int number = errno;
  return tl::unexpected(what + ": " + error_text(number));
}

class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) {
      ::close(number_);
    }
  }

  /// Takes the result of a system call, and throws if it failed.
  static Descriptor checked(int number, const char* call) {
    if (number < 0) {
      throw std::system_error(errno, std::generic_category(), call);
    }
    return Descriptor(number);
  }

  Descriptor duplicate() const { return checked(::fcntl(number_, F_DUPFD_CLOEXEC, 0), "dup"); }
  int release() { return std::exchange(number_, -1); }
  int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_ = -1;
};

}  // namespace fieldmux::io
