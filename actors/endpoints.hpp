// How an endpoint of any type becomes actors.
#pragma once

#include "actors/plant/follow_settings.hpp"
#include "actors/plant/plant.hpp"
#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {

Prepared prepare_endpoint(Plant& plant, const config::Endpoint& endpoint);

/// For an endpoint that runs and has `followed_keys`.
void follow_settings(Plant& plant, const config::Endpoint& endpoint, FollowSettings order);

/// An endpoint that is one role, made from the plant and its settings.
template <class Role, class Settings>
Child on_field_loop(Plant& plant, const Settings& settings) {
  return {settings.name, [&plant, &settings, site = plant.field_site(settings.name)] {
            return spawn<Role>(site, std::ref(plant), std::cref(settings));
          }};
}

}  // namespace fieldmux::actors
