#include "actors/serial/server_port.hpp"

#include "config/serial_port.hpp"
#include "protocols/serial/rfc2217.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration modem_period = 100ms;
constexpr Duration drain_check_period = 5ms;
/// How long a new speed or format waits for earlier data to leave. Clients give up after 3 s.
constexpr Duration drain_patience = 2s;
constexpr Duration echo_patience = 100ms;
constexpr std::size_t max_awaited_echo_bytes = 65'536;
constexpr std::size_t max_suspended_bytes = 65'536;

/// Where the first RFC 2217 command for the speed or the format starts, at `from` or after it.
std::size_t find_line_change(Bytes stream, std::size_t from) {
  constexpr std::string_view com_port_command = "\xFF\xFA\x2C";
  const std::string_view text = text_of(stream);
  std::size_t at = text.find(com_port_command, from);
  while (at != std::string_view::npos && at + 3 < stream.size() && stream[at + 3] > 4) {
    at = text.find(com_port_command, at + 1);
  }
  return std::min(at, stream.size());
}

}  // namespace

/// One client, as the port sees it.
class ServerPort::Peer : private serial::Rfc2217Host {
 public:
  Peer(ServerPort& owner, SerialClient client) : owner_(owner), client_(std::move(client)) {
    if (owner.settings_.protocol == config::SerialProtocol::rfc2217) {
      session_.emplace(static_cast<Rfc2217Host&>(*this)).start();
      flush();
    }
  }
  ~Peer() override { client_.send(Stop{}); }

  void from_client(Bytes stream) {
    session_ ? session_->receive(stream) : write_to_port(stream);
    from_port({});
  }

  void from_port(Bytes data) {
    if (!session_) {
      send_to_client(data);
      return flush();
    }
    Writer(suspended_).bytes(data);
    if (!session_->suspended()) {
      session_->forward(std::exchange(suspended_, {}));
    } else if (suspended_.size() > max_suspended_bytes) {
      owner_.dropped_bytes_.add(std::exchange(suspended_, {}).size());
      client_.send(Stop{});
    }
    flush();
  }

  void check_modem() {
    session_->check_modem();
    flush();
  }

  void let_read_on() const { client_.send(ReadOn{}); }

 private:
  void flush() {
    if (!for_client_.empty()) {
      client_.send(ForClient{std::exchange(for_client_, {})});
    }
  }

  void send_to_client(Bytes stream) override { Writer(for_client_).bytes(stream); }
  void write_to_port(Bytes data) override { owner_.write(data); }
  serial::PortState port_state() override { return owner_.port_->state(); }
  serial::ModemState modem_state() override { return owner_.port_->modem_state(); }
  void trouble(serial::Rfc2217Trouble /*trouble*/) override { owner_.bad_commands_.add(); }

  serial::PortState apply(const serial::PortState& wanted) override {
    const auto applied = owner_.settings_.read_only ? tl::unexpected(std::string("it is read-only"))
                                                    : owner_.port_->apply(wanted);
    if (!applied) {
      owner_.context_.log().warning("refused a client's port settings: {}", applied.error());
      owner_.bad_commands_.add();
    }
    return port_state();
  }

  void purge(serial::Purge buffers) override {
    // Clients purge whenever they open. With others on the port, the buffers are theirs too.
    if (owner_.peers_.size() == 1 && !owner_.settings_.read_only) {
      owner_.port_->purge(buffers);
    }
    if (buffers != serial::Purge::unsent) {
      suspended_.clear();
    }
  }

  ServerPort& owner_;
  SerialClient client_;
  std::optional<serial::Rfc2217Session> session_;
  Buffer for_client_;
  Buffer suspended_;
};

ServerPort::ServerPort(Context& context, Plant& plant, const config::SerialServer& settings)
    : context_(context),
      settings_(settings),
      report_(context, plant, settings.serial_port),
      port_(make_serial_port(context, plant, settings.serial_port, *this)),
      configured_(port_->state()),
      dropped_bytes_(report_.metrics().counter("fieldmux_port_dropped_bytes_total",
                                               "Bytes of a serial_server that had nowhere to go.")),
      bad_commands_(report_.metrics().counter("fieldmux_port_bad_commands_total",
                                              "RFC 2217 commands that were malformed or refused.")),
      echoes_(plant.config()->serial_ports.at(settings.serial_port)->modbus.wire.echo),
      retry_(context, [this] { pump(); }),
      modem_timer_(context, [this] { poll_modem(); }) {}

ServerPort::~ServerPort() = default;

void ServerPort::on(ClientJoined& joined) {
  peers_[joined.id] = std::make_unique<Peer>(*this, std::move(joined.client));
  if (settings_.protocol == config::SerialProtocol::rfc2217 && !modem_timer_.pending()) {
    modem_timer_.set_after(modem_period);
  }
}

void ServerPort::on(FromClient& chunk) {
  inputs_.push_back({chunk.id, std::move(chunk.stream)});
  pump();
}

void ServerPort::on(ClientLeft& left) {
  // While flow control holds the line, the goodbyes of passing clients would otherwise pile up.
  if (peers_.size() > 1 && std::ranges::count(inputs_, left.id, &Input::client) == 0) {
    peers_.erase(left.id);
    return;
  }
  inputs_.push_back({.client = left.id, .is_goodbye = true});
  pump();
}

void ServerPort::on(ChangeLine& request) {
  if (line_change_) {
    return request.promise.keep({tl::unexpected(std::string("another change is under way"))});
  }
  line_change_ = std::move(request);
  pump();
}

void ServerPort::opened() {
  report_.opened();
  restore_settings();
}

void ServerPort::received(Bytes data) {
  report_.received(data);
  data = strip_echo(data);
  for (const auto& peer : peers_) {
    peer.second->from_port(data);
  }
}

void ServerPort::lost(std::string_view cause, bool /*trying_at_once*/) {
  report_.lost(cause);
  awaited_echo_.clear();
  pump();
}

void ServerPort::pump() {
  if (line_change_) {
    if (!may_change_line()) {
      return retry_.set_after(drain_check_period);
    }
    change_line(*line_change_);
    line_change_.reset();
  }
  while (!inputs_.empty() && (port_->stream() == nullptr || port_->stream()->buffered() == 0)) {
    if (!use(inputs_.front())) {
      return retry_.set_after(drain_check_period);
    }
    if (inputs_.front().stream.empty()) {
      inputs_.pop_front();
    }
  }
}

/// Uses the input up to the next change of the line. False when such a change has to wait.
bool ServerPort::use(Input& input) {
  const auto found = peers_.find(input.client);
  if (found == peers_.end()) {
    input.stream.clear();
    return true;
  }
  if (input.is_goodbye) {
    if (peers_.size() == 1 && port_->state() != configured_ && !may_change_line()) {
      return false;
    }
    peers_.erase(found);
    restore_settings();
    return true;
  }
  std::size_t size = input.stream.size();
  if (settings_.protocol == config::SerialProtocol::rfc2217) {
    if (find_line_change(input.stream, 0) == 0 && !may_change_line()) {
      return false;
    }
    size = find_line_change(input.stream, 1);
  }
  found->second->from_client(Bytes(input.stream).first(size));
  input.stream.erase(input.stream.begin(),
                     input.stream.begin() + static_cast<std::ptrdiff_t>(size));
  if (input.stream.empty()) {
    found->second->let_read_on();
  }
  return true;
}

bool ServerPort::may_change_line() {
  const TimePoint now = Clock::now();
  change_by_ = std::min(change_by_, now + drain_patience);
  if (port_->unsent() > 0 && now < change_by_) {
    return false;
  }
  change_by_ = never;
  return true;
}

void ServerPort::change_line(const ChangeLine& request) {
  serial::PortState wanted = port_->state();
  wanted.line = request.line;
  request.promise.keep(
      {port_->apply(wanted).map([&] { return std::exchange(configured_.line, request.line); })});
}

void ServerPort::write(Bytes data) {
  if (settings_.read_only || !port_->send(data)) {
    return dropped_bytes_.add(data.size());
  }
  report_.sent(data);
  if (!echoes_) {
    return;
  }
  const TimePoint now = Clock::now();
  if (now > echo_by_ || awaited_echo_.size() > max_awaited_echo_bytes) {
    awaited_echo_.clear();
  }
  awaited_echo_.insert(awaited_echo_.end(), data.begin(), data.end());
  echo_by_ = now + echo_patience +
             character_time(port_->state().line) * static_cast<int>(awaited_echo_.size());
}

Bytes ServerPort::strip_echo(Bytes data) {
  const bool is_due = Clock::now() <= echo_by_;
  while (!data.empty() && !awaited_echo_.empty()) {
    if (is_due && data.front() == awaited_echo_.front()) {
      awaited_echo_.pop_front();
      data = data.subspan(1);
    } else {
      awaited_echo_.clear();
    }
  }
  return data;
}

void ServerPort::restore_settings() {
  if (peers_.empty() && port_->state() != configured_) {
    std::ignore = port_->apply(configured_);  // A port that is down gets them when it opens.
  }
}

void ServerPort::poll_modem() {
  for (const auto& peer : peers_) {
    peer.second->check_modem();
  }
  if (!peers_.empty()) {
    modem_timer_.set_after(modem_period);
  }
}

}  // namespace fieldmux::actors
