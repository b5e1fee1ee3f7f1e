#include "protocols/devicenet/master/node.hpp"

#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {
namespace {

/// Each MAC ID searches in its own slot of every second. Sixty searches at once would hold up the
/// polls of the nodes that are there.
constexpr Duration slot_width = 8ms;
constexpr Duration slot_cycle = 1s;

constexpr Duration pause_after_loss = 100ms;
constexpr Duration first_pause = 250ms;
constexpr Duration longest_pause = 3s;

/// Whether the node has just answered, and so is still this master's to release.
bool leaves_node_ours(FaultKind kind) {
  return kind == FaultKind::refused || kind == FaultKind::wrong_key ||
         kind == FaultKind::wrong_size;
}

}  // namespace

Node::Node(NodeHost& host, MacId master, NodeSettings settings)
    : host_(host),
      master_(master),
      settings_(std::move(settings)),
      client_(host, master),
      claim_(client_, master, settings_),
      setup_(client_, claim_, settings_, status_),
      requests_(host, client_, claim_, [this](const Fault& fault) { fail(fault); }),
      backoff_(first_pause, longest_pause) {
  assert(!find_mistake(settings_) && settings_.mac != master);
}

void Node::start(TimePoint now) {
  if (status_.state != NodeState::offline && status_.state != NodeState::stopped) {
    return;
  }
  backoff_.reset();
  first_slot_ = now + slot_width * settings_.mac.value;
  connect_at_ = first_slot_;
  enter(NodeState::connecting);
}

void Node::bus_lost() {
  if (status_.state == NodeState::releasing) {
    finish_stop();
  } else if (active()) {
    end_io();
    claim_.forget();
    status_.fault = {FaultKind::bus_lost, "the master is off the bus"};
    enter(NodeState::offline);
  }
}

void Node::stop(TimePoint now) {
  if (status_.state == NodeState::releasing) {
    return;
  }
  now_ = now;
  // A caller that was held up may not know yet that the node is lost.
  check_watchdogs();
  if (client_.deadline() <= now && !exchanges_io(status_.state)) {
    claim_.disown();
  }
  end_io();
  stop_by_ = now + stop_timeout;
  claim_.release([this](const Outcome&) { finish_stop(); });
  if (client_.busy()) {
    enter(NodeState::releasing);
    client_.advance(now);
  }
}

void Node::outputs_changed(TimePoint now) {
  for (IoConnection& connection : connections_) {
    connection.outputs_changed();
  }
  advance(now);
}

void Node::request(RequestId id, const cip::Request& request, TimePoint deadline, TimePoint now) {
  requests_.add(id, request, deadline);
  advance(now);
}

void Node::receive(const can::Frame& frame, TimePoint now) {
  if (mac_of(frame) != settings_.mac || (!active() && status_.state != NodeState::releasing)) {
    return;
  }
  now_ = now;
  const bool answers_another = held_ && connect_at_ != never;
  if (!take_announcement(frame) && !answers_another) {
    for (IoConnection& connection : connections_) {
      connection.receive(frame, now);
    }
    client_.receive(frame, now);
  }
  advance(now);
}

void Node::advance(TimePoint now) {
  now_ = now;
  if (now >= stop_by_) {
    finish_stop();
  }
  check_watchdogs();
  if (now >= connect_at_ && !held_) {
    connect();
  }
  // Before the queue to end a request that is overdue, and after it to send the next.
  client_.advance(now);
  requests_.advance(now);
  client_.advance(now);

  bool all_heard = true;
  for (IoConnection& connection : connections_) {
    connection.advance(now);
    all_heard = all_heard && connection.heard();
  }
  if (status_.state == NodeState::starting && all_heard) {
    status_.fault = {};
    backoff_.reset();
    enter(NodeState::online);
  }
}

TimePoint Node::deadline() const {
  TimePoint earliest =
      std::min({held_ ? never : connect_at_, stop_by_, client_.deadline(), requests_.deadline()});
  for (const IoConnection& connection : connections_) {
    earliest = std::min(earliest, connection.deadline());
  }
  return earliest;
}

bool Node::active() const {
  return status_.state == NodeState::connecting || exchanges_io(status_.state);
}

/// Acts on a frame which shows that the node is no longer the one that was checked, or no longer
/// this master's.
bool Node::take_announcement(const can::Frame& frame) {
  const MacId node = settings_.mac;
  if (is_duplicate_check_request(frame, node)) {
    restart("it has started again");
    return true;
  }
  Reader in(frame.payload());
  const Header header = Header::parse(in.u8());
  const std::uint8_t code = in.u8();
  const bool group2 = frame.id == explicit_response_id(node);
  if (!in.ok() || header.fragmented || (!group2 && frame.id != ucmm_response_id(node))) {
    return false;
  }
  if (header.mac == node && code == response_code(shutdown_service)) {
    restart("it has shut down");
    return true;
  }
  const bool changed_hands =
      code == response_code(allocate_service) || code == response_code(release_service);
  if (group2 && header.mac != master_ && changed_hands && claim_.holds()) {
    fail({FaultKind::other_master, "another master has taken it"});
    return true;
  }
  return false;
}

void Node::connect() {
  connect_at_ = never;
  claim_.acquire(on_success(&Node::inspect));
}

void Node::inspect() { setup_.inspect(on_success(&Node::establish)); }

void Node::establish() {
  for (std::size_t index = 0; index < settings_.connections.size(); ++index) {
    connections_.emplace_back(host_, settings_.mac, settings_.connections[index],
                              status_.connections[index]);
  }
  setup_.establish(on_success(&Node::begin_io));
}

void Node::begin_io() {
  enter(NodeState::starting);
  if (connections_.empty()) {
    requests_.open_alone(settings_.explicit_interval, now_);
  } else {
    requests_.open(!setup_.delete_deferred(), now_);
  }
  for (std::size_t index = 0; index < settings_.connections.size(); ++index) {
    const ConnectionSettings& wanted = settings_.connections[index];
    const ConnectionStatus& found = status_.connections[index];
    if (is_production(wanted.kind) && !wanted.acknowledged && wanted.output.mapped() &&
        found.output_bytes > 0) {
      requests_.watch_outputs(wanted.kind, now_);
    }
  }
  for (IoConnection& connection : connections_) {
    connection.start(now_);
  }
}

Done Node::on_success(void (Node::*next)()) {
  return [this, next](const Outcome& fault) {
    if (fault) {
      fail(*fault);
    } else {
      (this->*next)();
    }
  };
}

void Node::restart(const char* words) {
  if (status_.state == NodeState::releasing) {
    finish_stop();
    return;
  }
  if (exchanges_io(status_.state)) {
    status_.fault = {FaultKind::restarted, words};
  }
  end_io();
  claim_.forget();
  backoff_.reset();
  connect_at_ = now_;
  enter(NodeState::connecting);
}

void Node::fail(const Fault& fault) {
  const bool was_online = status_.state == NodeState::online;
  if (exchanges_io(status_.state) || !leaves_node_ours(fault.kind)) {
    claim_.disown();
  }
  status_.fault = fault;
  end_io();
  enter(NodeState::connecting);
  claim_.release([this, was_online](const Outcome&) { schedule_retry(was_online); });
}

void Node::check_watchdogs() {
  for (const IoConnection& connection : connections_) {
    if (const Outcome fault = connection.check_watchdogs(now_)) {
      fail(*fault);
      return;
    }
  }
}

void Node::schedule_retry(bool was_online) {
  connect_at_ = was_online ? now_ + pause_after_loss
                           : next_tick(first_slot_, slot_cycle, now_ + backoff_.next());
}

void Node::end_io() {
  connections_.clear();
  client_.cancel();
  requests_.close();
  connect_at_ = never;
}

void Node::finish_stop() {
  client_.cancel();
  claim_.forget();
  stop_by_ = never;
  enter(NodeState::stopped);
}

void Node::enter(NodeState state) {
  status_.state = state;
  if (status_ != reported_) {
    reported_ = status_;
    host_.status_changed(status_);
  }
}

}  // namespace fieldmux::devicenet
