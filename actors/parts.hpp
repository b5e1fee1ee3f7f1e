// The parts of a gateway that start and stop as a whole, and the supervisors that keep them
// running. It belongs to the root actor, though another thread may prepare parts before that
// starts.
#pragma once

#include <set>

#include "actors/plant/plant.hpp"

namespace fieldmux::actors {

using ConfigPointer = std::shared_ptr<const config::Config>;
using Names = std::set<std::string>;

/// A port, an image, a bus, an endpoint or HTTP, named as in `Config::fingerprints`.
struct Part {
  std::string name;
  /// Its actors refer to this, so it lasts as long as they do.
  ConfigPointer config;
  /// Parts that need the same actor each have a child of that name.
  std::vector<Child> children;
};

/// The names of all that has actors.
Names part_names(const config::Config& config);

/// Takes what the parts need, such as ports. `config` must be the plant's. A failure has one line
/// for each cause.
io::Result<std::vector<Part>> prepare_parts(Plant& plant, const ConfigPointer& config,
                                            const Names& names);

class RunningParts {
 public:
  RunningParts(Context& context, Plant& plant)
      : plant_(plant), shared_(context, plant.metrics()), endpoints_(context, plant.metrics()) {}

  void start(const std::vector<Part>& parts);
  /// Endpoints go first, so that they can release their devices through the buses and ports, and
  /// through the servers and bridges that lead on from a bus.
  void stop(const Names& names, const std::function<void()>& done);

  Names names() const;
  /// The configuration that the part was started with.
  const ConfigPointer& config_of(const std::string& name) const { return parts_.at(name).config; }

 private:
  /// In the order in which they stop.
  enum class Tier { endpoint, bus_extension, shared };

  struct Running {
    ConfigPointer config;
    std::vector<std::string> children;
    Tier tier = Tier::shared;
  };

  void stop_tier(const Names& names, Tier tier, const std::function<void()>& done);

  Plant& plant_;
  std::map<std::string, Running> parts_;
  /// How many parts need each child.
  std::map<std::string, int> users_;
  Supervisor shared_;
  Supervisor endpoints_;
};

}  // namespace fieldmux::actors
