// An adapter's TCP clients: one actor for each, which hands whole requests to the adapter's actor.
#pragma once

#include "actors/net/listener.hpp"
#include "config/endpoints/enip_adapter.hpp"
#include "protocols/enip/adapter/exchange.hpp"

namespace fieldmux::actors {

/// A client has set it, for all sessions. Zero means never.
struct InactivityTimeout {
  Duration timeout{};
};

using SessionInbox = Inbox<enip::SessionAnswer, InactivityTimeout>;

struct SessionOpened {
  enip::SessionHandle handle{};
  SessionInbox session;
};

/// A session has at most `enip::max_waiting_requests` of these outstanding.
struct SessionAsks {
  enip::SessionRequest request;
  SessionInbox session;
};

struct SessionClosed {
  enip::SessionHandle session{};
};

/// Get it with `Plant::shared`, by the endpoint's name.
using EnipAdapterAddress = Address<Inbox<SessionOpened, SessionAsks, SessionClosed>>;

Prepared prepare_sessions(Plant& plant, const config::EnipAdapter& settings);

}  // namespace fieldmux::actors
