// A frame carries no mark of where it has been, so in a ring of buses it would circle for ever.
#pragma once

namespace fieldmux::config {

class Scope;

/// Complains of each bridge or remote bus that closes a ring. It runs after all endpoints are read.
void refuse_can_loops(Scope& scope);

}  // namespace fieldmux::config
