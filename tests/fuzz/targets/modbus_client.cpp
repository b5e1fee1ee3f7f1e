// A Modbus link in each framing, which a poller and three clients share.
#include <map>
#include <utility>

#include "protocols/modbus/link.hpp"
#include "protocols/modbus/poller.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/modbus_peer.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace modbus;

constexpr SourceId poller_source{0};

LinkSettings any_settings(Script& script) {
  return {
      .wire = {script.one_of({Framing::rtu, Framing::ascii, Framing::tcp, Framing::rtu_over_tcp}),
               {script.one_of({115'200U, 1200U})},
               script.flag()},
      .retries = script.below(3),
      .retry_writes = script.flag(),
      .queue_limit = 8,
      .source_queue_limit = 4,
      .rest_after = script.below(4),
      .cache_entries = 2};
}

std::vector<PollCommand> any_commands(Script& script) {
  std::vector<PollCommand> commands;
  for (int left = script.below(4); left > 0; --left) {
    const PollCommand command{Function{script.one_of<std::uint8_t>({3, 1, 2, 4, 5, 6, 15, 16})},
                              script.usually<std::uint16_t>({0, 3990}),
                              script.one_of<std::uint16_t>({1, 3, 130, 2001}),
                              500ms,
                              static_cast<ByteOrder>(script.below(4)),
                              static_cast<WriteMode>(script.below(2))};
    if (!find_mistake(command)) {
      commands.push_back(command);
    }
  }
  return commands;
}

class Client : LinkHost, PollerHost {
 public:
  explicit Client(Script& script)
      : settings_(any_settings(script)),
        commands_(any_commands(script)),
        link_(settings_, *this),
        poller_(commands_, *this, now_) {
    link_.link_up(now_);
    pass_time(*this, now_, 50ms);
  }

  void step(Script& script) {
    const Framing framing = settings_.wire.framing;
    switch (script.below(8)) {
      case 0:
        ask({SourceId{1U + script.below(3)}, 0, any_unit(script), any_pdu(script),
             script.one_of<Duration>({0s, 1s})});
        break;
      case 1:
        hear(script.damaged(framed(framing, header_, device_.answer(request_))));
        break;
      case 2:
        pass_time(*this, now_, script.pause());
        break;
      case 3:
        hear(framed(framing, {header_.transaction, any_unit(script)}, any_pdu(script)));
        break;
      case 4:
        hear(script.bytes(600));
        break;
      case 5:
        hear(script.damaged(sent_));
        break;
      case 6:
        hear(framed(framing, header_, script.damaged(script.flag() ? request_ : answer())));
        break;
      default:
        disturb(script);
    }
    hand_over();
    catch_up(*this, now_);
  }

  void require_an_end() {
    for (int turn = 0; link_.deadline() != never; ++turn) {
      require(turn < 1000, "a link that hears nothing comes to rest");
      now_ = std::max(now_, link_.deadline());
      link_.advance(now_);
    }
    require(open_.empty(), "every request gets a result");
  }

  TimePoint deadline() const { return std::min(link_.deadline(), poller_.deadline()); }
  void advance(TimePoint now) {
    link_.advance(now);
    hand_over();
    poller_.advance(now);
    hand_over();
  }

  bool replied = false;

 private:
  Buffer answer() const { return device_.answer(request_); }

  void ask(Submission request) {
    request.tag = request.source == poller_source ? request.tag : ++last_tag_;
    open_[{request.source, request.tag}] = request.pdu;
    link_.submit(std::move(request), now_);
  }

  void withdraw(SourceId source) {
    std::erase_if(open_, [&](const auto& entry) { return entry.first.first == source; });
    link_.cancel(source);
  }

  void hear(Bytes data) {
    Writer(heard_).bytes(data);
    link_.receive(data, now_);
  }

  void disturb(Script& script) {
    switch (script.below(5)) {
      case 0:
        return link_.link_up(now_);
      case 1:
        return link_.link_connecting(now_);
      case 2:
        link_.link_down(now_);
        hand_over();
        return poller_.link_lost();
      case 3:
        return withdraw(SourceId{1U + script.below(3)});
      default:
        outputs_ = script.u8();
        return poller_.outputs_changed(now_);
    }
  }

  /// Neither machine may be called from inside its own callback.
  void hand_over() {
    if (std::exchange(cancelled_, false)) {
      withdraw(poller_source);
    }
    if (auto request = std::exchange(polled_, std::nullopt)) {
      ask(std::move(*request));
    }
    if (const auto result = std::exchange(result_, std::nullopt)) {
      poller_.complete(*result, now_);
    }
  }

  void transmit(Bytes frame) override {
    const Message request = unframed(settings_.wire.framing, frame);
    require(std::ranges::any_of(open_, [&](auto& entry) { return entry.second == request.pdu; }),
            "only a request that waits for its result is sent");
    header_ = {Reader(frame).u16be(), request.unit};
    request_ = request.pdu;
    sent_.assign(frame.begin(), frame.end());
  }

  void finished(Result result) override {
    const auto open = open_.extract({result.source, result.tag});
    require(!open.empty(), "a request gets one result, and none once it is cancelled");
    const Buffer& request = open.mapped();
    require(answers(request, result.pdu), "a result fits its request");
    const bool may_repeat = settings_.retry_writes || is_read_only(request);
    require(result.attempts <= 1 + (may_repeat ? settings_.retries : 0),
            "a request is repeated only as often as allowed");
    if (result.outcome == Outcome::replied) {
      replied = true;
      const Framing framing = settings_.wire.framing;
      require(framing == Framing::ascii || settings_.wire.echo ||
                  contains(heard_, framing == Framing::tcp
                                       ? result.pdu
                                       : framed(framing, {0, result.unit}, result.pdu)),
              "a reply was on the wire");
    } else {
      require(result.outcome == Outcome::broadcast || is_exception(result.pdu),
              "a failure is told as an exception");
    }
    if (result.source == poller_source) {
      result_ = std::move(result);
    }
  }
  void trouble(Trouble, std::optional<UnitId>) override {}
  void unit_resting(UnitId, bool) override {}
  void reconnect(Trouble) override {
    require(!is_serial(settings_.wire.framing), "only a connection is replaced");
  }

  void submit(std::uint64_t tag, Buffer pdu) override {
    require(parse_request(pdu).has_value(), "a poller's request is sound");
    polled_ = {poller_source, tag, UnitId{1}, std::move(pdu)};
  }
  void cancel() override { cancelled_ = true; }
  bool pull_outputs(std::size_t command, MutableBytes block) override {
    require(block.size() == commands_.at(command).bytes(), "outputs have their command's size");
    std::ranges::fill(block, outputs_);
    return outputs_ != 0;
  }
  void store_inputs(std::size_t command, Bytes block) override {
    require(block.size() == commands_.at(command).bytes(), "inputs have their command's size");
    stored_ |= 1U << command;
  }
  void status_changed(std::size_t command, const CommandStatus& status) override {
    require(!status.healthy() || commands_.at(command).writes() || (stored_ >> command & 1) != 0,
            "a read is healthy only with inputs that came since it last failed");
    stored_ &= status.healthy() ? ~0U : ~(1U << command);
  }
  void device_changed(bool) override {}

  TimePoint now_{1h};
  LinkSettings settings_;
  std::vector<PollCommand> commands_;
  ModbusDevice device_;
  /// The PDUs that wait for a result, by source and tag.
  std::map<std::pair<SourceId, std::uint64_t>, Buffer> open_;
  std::uint64_t last_tag_ = 0;
  /// The last frame that was sent, and its parts.
  Buffer sent_;
  MbapHeader header_;
  Buffer request_{3, 0, 0, 0, 1};
  Buffer heard_;
  std::uint8_t outputs_ = 1;
  /// A bit for each command.
  unsigned stored_ = 0;
  std::optional<Submission> polled_;
  std::optional<Result> result_;
  bool cancelled_ = false;
  Link link_;
  Poller poller_;
};

}  // namespace

bool modbus_client(Bytes input) {
  Script script(input);
  Client client(script);
  while (script.next_step()) {
    client.step(script);
  }
  client.require_an_end();
  return client.replied;
}

}  // namespace fieldmux::fuzz
