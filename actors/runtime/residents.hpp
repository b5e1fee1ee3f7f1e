// The actors that live on each loop. A stop uses this to end those that have no supervisor, such as
// a scan that is still under way.
#pragma once

#include "actors/runtime/context.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::actors {

/// On the actor's home loop. False once its loop takes no more actors: it must then quit.
[[nodiscard]] bool move_in(Context& actor);
void move_out(Context& actor);

/// Ends every actor, and each that starts later. Call it once, from none of the loops. False if
/// some have not ended by the deadline.
[[nodiscard]] bool end_all_actors(Runtime& runtime, TimePoint deadline);

}  // namespace fieldmux::actors
