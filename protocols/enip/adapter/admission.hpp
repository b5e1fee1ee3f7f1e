// Judges a Forward_Open against an adapter's settings, apart from what else is open.
#pragma once

#include <tl/expected.hpp>

#include "protocols/enip/adapter/refusal.hpp"
#include "protocols/enip/adapter/settings.hpp"
#include "protocols/enip/forward_open.hpp"

namespace fieldmux::enip {

enum class ConnectionKind { message, exclusive_owner, input_only, listen_only };

/// What an acceptable request asks for. A `message` connection (class 3) has only its kind.
struct Admission {
  ConnectionKind kind{};
  AssemblySettings input;
  /// Of no bytes for a heartbeat.
  AssemblySettings output;
  Duration inhibit{};
  Buffer config;
};

tl::expected<Admission, Refusal> admit(const ForwardOpen& open, const AdapterSettings& settings);

}  // namespace fieldmux::enip
