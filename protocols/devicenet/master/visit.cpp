#include "protocols/devicenet/master/visit.hpp"

namespace fieldmux::devicenet {
namespace {

/// By `IoKind`.
constexpr std::array choices{choice::poll, choice::strobe, choice::cos, choice::cyclic};

}  // namespace

Visit::Visit(Link& link, MacId master, MacId node)
    : settings_{node},
      client_(link, master),
      claim_(client_, master, settings_),
      setup_(client_, claim_, settings_, findings_) {}

void Visit::survey(std::function<void(const Sighting&)> done) {
  report_ = std::move(done);
  claim_.acquire([this](const Outcome& refusal) {
    if (refusal) {
      sighting_.fault = *refusal;
      return leave();
    }
    setup_.inspect([this](const Outcome& fault) {
      sighting_.identity = findings_.identity;
      if (fault) {
        // It has answered, so it is not absent; but who owns it by now is not known.
        sighting_.fault = {FaultKind::timed_out, fault->words};
        claim_.disown();
        return leave();
      }
      try_kind(0);
    });
  });
}

/// A connection's sizes can be read only while it is allocated.
void Visit::try_kind(std::size_t index) {
  if (index == choices.size()) {
    return leave();
  }
  claim_.add(choices[index], [this, index](const Outcome& refusal) {
    if (!refusal) {
      measure({static_cast<IoKind>(index)}, [this, index] {
        claim_.remove(choices[index], [this, index](const Outcome&) { try_kind(index + 1); });
      });
    } else if (refusal->kind == FaultKind::other_master) {
      sighting_.fault = *refusal;
      claim_.disown();
      read_others_connections();
    } else if (refusal->kind == FaultKind::absent) {
      sighting_.fault = {FaultKind::timed_out, "it stopped answering"};
      claim_.disown();
      leave();
    } else {
      try_kind(index + 1);
    }
  });
}

void Visit::read_others_connections() {
  const cip::Request request{cip::Service::get_attribute_single,
                             {cip::ClassId::devicenet, 1, allocation_attribute}};
  client_.ask(claim_.route(), request, {}, [this](const ExplicitClient::Answer& answer) {
    const unsigned allocated = answer && answer->ok() ? Reader(answer->data).u8() : 0;
    std::vector<IoKind> kinds;
    for (std::size_t index = 0; index < choices.size(); ++index) {
      if ((allocated & choices[index]) != 0) {
        kinds.push_back(static_cast<IoKind>(index));
      }
    }
    measure(std::move(kinds), [this] { leave(); });
  });
}

void Visit::measure(std::vector<IoKind> kinds, const std::function<void()>& then) {
  settings_.connections.resize(kinds.size());
  std::ranges::transform(kinds, settings_.connections.begin(),
                         [](IoKind kind) { return ConnectionSettings{kind}; });
  setup_.measure([this, then](const Outcome& fault) {
    if (!fault) {
      std::ranges::copy(findings_.connections, std::back_inserter(sighting_.connections));
    } else if (fault->kind == FaultKind::absent) {
      sighting_.fault = {FaultKind::timed_out, fault->words};
      claim_.disown();
      return leave();
    } else {
      sighting_.fault = *fault;
    }
    then();
  });
}

void Visit::leave() {
  claim_.release([this](const Outcome&) {
    if (report_) {
      report_(sighting_);
    }
  });
}

void Visit::request(const cip::Request& request, TimePoint deadline,
                    std::function<void(const RequestResult&)> done) {
  claim_.acquire([this, service = request.service, path = request.path,
                  data = Buffer(request.data.begin(), request.data.end()), deadline,
                  finish = std::move(done)](const Outcome& refusal) {
    auto body = encode_request({service, path, data}, claim_.route().format);
    if (refusal || !body || now_ >= deadline) {
      const RequestError error = body ? RequestError::timed_out : RequestError::does_not_fit;
      finish(tl::unexpected(refusal ? RequestError::not_connected : error));
      return leave();
    }
    client_.ask(claim_.route(), std::move(*body), {.wait = deadline - now_, .tries = 1},
                [this, finish](const ExplicitClient::Answer& answer) {
                  finish(answer ? RequestResult(*answer) : tl::unexpected(RequestError::timed_out));
                  if (!answer) {
                    claim_.disown();
                  }
                  leave();
                });
  });
}

void Visit::receive(const can::Frame& frame, TimePoint now) {
  now_ = now;
  client_.receive(frame, now);
  advance(now);
}

void Visit::advance(TimePoint now) {
  now_ = now;
  client_.advance(now);
}

}  // namespace fieldmux::devicenet
