// One running gateway. This is all that the application sees of the actors.
#pragma once

#include <functional>
#include <memory>

#include "actors/runtime/metrics.hpp"
#include "config/config.hpp"
#include "io/descriptor.hpp"
#include "io/http.hpp"

namespace fieldmux::actors {

/// Runs on the control loop.
using HttpHandler = std::function<io::HttpResponse(const io::HttpRequest&)>;

class Gateway {
 public:
  explicit Gateway(config::Config config);
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway();

  /// Binds every listener, then starts every actor. After a failure nothing has been started.
  io::Result<void> start(const HttpHandler& handler);

  /// Closes the clients, releases the devices, and then closes the buses and ports. Returns false
  /// if some actor has not ended in time; the gateway must then not be destroyed.
  bool stop(Duration patience);

  // Any thread.
  const Metrics& metrics() const;
  bool is_stopping() const;
  /// The name of a loop that has not turned for five seconds.
  std::optional<std::string> stuck_loop() const;

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace fieldmux::actors
