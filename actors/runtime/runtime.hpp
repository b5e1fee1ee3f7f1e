// The event loops, and the CAF actor system that runs on them. Any thread may use it.
#pragma once

#include <memory>
#include <vector>

#include "io/loop.hpp"

namespace caf {
class actor_system;
}

namespace fieldmux::actors {

class Runtime {
 public:
  explicit Runtime(unsigned client_loops);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

  /// Supervision and HTTP.
  io::Loop& control_loop() { return *loops_[0]; }
  /// Field buses and all cyclic work. No client's request runs here.
  io::Loop& field_loop() { return *loops_[1]; }
  /// Serial ports and connections to Modbus devices, which clients can keep busy.
  io::Loop& line_loop() { return *loops_[2]; }
  /// Any number will do; consecutive ones spread over the client loops.
  io::Loop& client_loop(std::size_t number) {
    return *loops_[fixed_loops + number % (loops_.size() - fixed_loops)];
  }
  const std::vector<std::unique_ptr<io::Loop>>& loops() const { return loops_; }

  caf::actor_system& system();

  /// Ends the threads. Call it from none of them, once every actor has ended.
  void stop();

 private:
  static constexpr std::size_t fixed_loops = 3;
  struct System;

  std::vector<std::unique_ptr<io::Loop>> loops_;
  std::unique_ptr<System> system_;
};

}  // namespace fieldmux::actors
