// What all actors of one gateway can reach: its settings, its loops, its metrics, and the things
// that endpoints share by name. It outlives every actor, and any thread may use it.
#pragma once

#include <typeindex>

#include "actors/runtime/supervisor.hpp"
#include "config/config.hpp"
#include "io/descriptor.hpp"

namespace fieldmux::actors {

/// An actor that the gateway's supervisor keeps running.
struct Child {
  std::string name;
  Start start;
};

/// The actors of one endpoint, ready to start, or why it cannot run. Preparing takes what may be
/// refused, such as a port, so that a gateway starts whole or not at all.
using Prepared = io::Result<std::vector<Child>>;

/// `endpoint` has the label `endpoint`.
inline dataplane::Counter& request_counter(const Metrics& endpoint) {
  return endpoint.counter("fieldmux_requests_total", "Requests and commands from clients.");
}

/// For what `read_only`, or the lack of `remote_config`, forbids.
inline dataplane::Counter& refusal_counter(const Metrics& endpoint) {
  return endpoint.counter("fieldmux_refused_total", "Commands that the endpoint may not obey.");
}

class Plant {
 public:
  explicit Plant(config::Config config);
  Plant(const Plant&) = delete;
  Plant& operator=(const Plant&) = delete;
  ~Plant() { runtime_.stop(); }

  /// The configuration in effect, which a reload or a remote setting replaces. A role keeps no
  /// reference into it but the one to the settings that it was prepared with.
  std::shared_ptr<const config::Config> config() const { return config_.get(); }
  void set_config(std::shared_ptr<const config::Config> config) { config_.set(std::move(config)); }

  Runtime& runtime() { return runtime_; }
  const Metrics& metrics() const { return metrics_; }
  Metrics metrics_of(const config::Endpoint& endpoint) const {
    return metrics_.with("endpoint", endpoint.name);
  }

  Site site(io::Loop& loop, std::string name) { return {runtime_, loop, io::Log(std::move(name))}; }
  Site field_site(std::string name) { return site(runtime_.field_loop(), std::move(name)); }
  Site line_site(std::string name) { return site(runtime_.line_loop(), std::move(name)); }

  /// The one `Thing` of that name. It is made on first use, from the plant and the name if it takes
  /// them. This takes a lock, so a role asks once and keeps the reference.
  template <class Thing>
  Thing& shared(const std::string& name) {
    const std::lock_guard lock(mutex_);
    std::shared_ptr<void>& thing = things_[{typeid(Thing), name}];
    if (!thing) {
      if constexpr (std::is_default_constructible_v<Thing>) {
        thing = std::make_shared<Thing>();
      } else {
        thing = std::make_shared<Thing>(*this, name);
      }
    }
    return *static_cast<Thing*>(thing.get());
  }

 private:
  Address<std::shared_ptr<const config::Config>> config_;
  Runtime runtime_;
  Metrics metrics_;
  /// Recursive: one thing's constructor may ask for another.
  std::recursive_mutex mutex_;
  std::map<std::pair<std::type_index, std::string>, std::shared_ptr<void>> things_;
};

}  // namespace fieldmux::actors
