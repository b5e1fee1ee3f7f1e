// One running gateway.
#pragma once

#include <memory>

#include "actors/reload.hpp"

namespace fieldmux::actors {

class Gateway {
 public:
  explicit Gateway(config::Config config);
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway();

  /// Binds every listener, then starts every actor. After a failure nothing has been started.
  io::Result<void> start(const Child& http_service);

  /// Closes the clients, releases the devices, and then closes the buses and ports. Returns false
  /// if some actor has not ended in time; the gateway must then not be destroyed.
  bool stop(Duration patience);

  // Any thread.
  Plant& plant();
  void reload(Reload request);
  bool is_stopping() const;
  /// The name of a loop that has not turned for five seconds.
  std::optional<std::string> stuck_loop() const;

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace fieldmux::actors
