// Programs that a test starts, and scratch folders. A process never outlives its test.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace fieldmux::test {

class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();

  const std::filesystem::path& path() const { return path_; }
  /// Returns the file's path.
  std::string write(const std::string& name, std::string_view text) const;

 private:
  std::filesystem::path path_;
};

std::string read_text(const std::filesystem::path& file);

class Process {
 public:
  explicit Process(const std::vector<std::string>& command);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { stop(SIGKILL); }

  pid_t id() const { return id_; }
  bool running();
  /// The exit code, or 128 plus the signal. One that does not end in time is killed.
  int wait();
  int stop(int signal = SIGTERM);

  /// Its stdout and stderr so far.
  std::string output() const { return read_text(folder_.path() / "output"); }
  std::size_t open_descriptors() const;
  double processor_seconds() const;
  std::size_t resident_bytes() const;

 private:
  ScratchFolder folder_;
  pid_t id_ = 0;
  std::optional<int> code_;
};

struct Finished {
  int code = 0;
  std::string output;
};

Finished run(const std::vector<std::string>& command);

/// The program under test: $FIELDMUX_BINARY, or else the one of this build.
std::string fieldmux_binary();

std::filesystem::path source_folder();

/// The program that is built from tests/peers/NAME.cpp.
std::string compiled_peer(const std::string& name);

/// The command for a script of tests/peers, under Debian's own Python.
std::vector<std::string> python_peer(const std::string& script, std::vector<std::string> arguments);

}  // namespace fieldmux::test
