// A `modbus_server` on TCP: one actor for each client.
#include <list>

#include "actors/modbus/serial_slave.hpp"
#include "actors/modbus/units.hpp"
#include "actors/net/client.hpp"
#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/modbus/mbap.hpp"

namespace fieldmux::actors {
namespace {

/// Requests take effect in the order sent. One for an image is answered straight from the socket's
/// handler, unless it has to wait behind one that was forwarded to a device.
class ModbusConnection : public Client {
 public:
  using Handle = Inbox<ModbusReply>;

  ModbusConnection(Context& context, Accepted accepted, const config::ModbusServer& settings,
                   std::shared_ptr<const Units> units, Tap* tap)
      : Client(context, std::move(accepted), tap),
        settings_(settings),
        units_(std::move(units)),
        requester_(context),
        unfinished_(context, [this] {
          disconnect(Disconnect::request_timeout, "it sent only part of a request");
        }) {}

  void on(ModbusReply& reply) {
    if (!requester_.accept(reply)) {
      return;
    }
    replies().clear();
    if (reply.result.outcome != modbus::Outcome::broadcast || forwarded_.broadcast_reply) {
      append_mbap(replies(), forwarded_.header, reply.result.pdu);
    }
    units_->count_exception_in(reply.result.pdu);
    const TimePoint now = Clock::now();
    units_->count_answered(1, now - forwarded_.read_at);
    for (; !waiting_.empty() && !requester_.busy(); waiting_.pop_front()) {
      const Waiting& next = waiting_.front();
      if (answer({next.header, next.pdu}, next.read_at)) {
        units_->count_answered(1, now - next.read_at);
      }
    }
    flush();
  }

 private:
  struct Waiting {
    modbus::MbapHeader header;
    Buffer pdu;
    TimePoint read_at;
  };
  struct Forwarded {
    modbus::MbapHeader header;
    TimePoint read_at;
    bool broadcast_reply = true;
  };

  /// The replies of one turn, which go out in one write. A loop's connections share the buffer,
  /// so each turn starts by clearing it.
  static Buffer& replies() {
    thread_local Buffer buffer;
    return buffer;
  }

  void take(Bytes data, TimePoint now) override {
    replies().clear();
    if (!partial_.empty()) {
      Writer(partial_).bytes(data);
      data = partial_;
    }
    std::size_t answered = 0;
    auto frame = modbus::parse_mbap(data);
    for (; frame; frame = modbus::parse_mbap(data)) {
      answered += admit(*frame, now) ? 1 : 0;
      data = data.subspan(frame->size());
      await_rest(false);
    }
    partial_ = Buffer(data.begin(), data.end());
    const TimePoint sent_at = flush();
    units_->count_answered(answered, sent_at - now);
    if (frame.error() != modbus::MbapError::incomplete) {
      disconnect(Disconnect::malformed, frame.error() == modbus::MbapError::wrong_length
                                            ? "its MBAP length is not from 2 to 254"
                                            : "it does not speak Modbus TCP");
    }
  }

  /// Returns whether the request has its reply already.
  bool admit(const modbus::MbapFrame& frame, TimePoint now) {
    if (!requester_.busy()) {
      return answer(frame, now);
    }
    if (waiting_.size() + 1 < settings_.client_queue) {
      waiting_.push_back({frame.header, Buffer(frame.pdu.begin(), frame.pdu.end()), now});
      return false;
    }
    const std::size_t start = begin_mbap(replies(), frame.header);
    units_->refuse(frame.pdu, modbus::Exception::busy, replies());
    modbus::finish_mbap(replies(), start);
    return true;
  }

  bool answer(const modbus::MbapFrame& frame, TimePoint read_at) {
    Buffer& out = replies();
    const std::size_t start = begin_mbap(out, frame.header);
    auto forward = units_->answer(frame.header.unit, frame.pdu, out);
    if (!forward) {
      modbus::finish_mbap(out, start);
      return true;
    }
    out.resize(start);
    forwarded_ = {frame.header, read_at, forward->broadcast_reply};
    forward->submission.tag = ++last_tag_;
    requester_.submit(forward->link->get(), std::move(forward->submission));
    return false;
  }

  TimePoint flush() {
    const TimePoint sent_at = transmit(replies());
    drained();
    return sent_at;
  }

  /// A client that does not read its replies is not read from either.
  void drained() override {
    set_paused(is_behind());
    await_rest(!is_behind() && !partial_.empty());
  }

  /// Whether the rest of a request is due.
  void await_rest(bool due) {
    if (std::exchange(rest_is_due_, due) != due) {
      unfinished_.set(due ? Clock::now() + settings_.request_timeout : never);
    }
  }

  bool awaits_answer() const override { return requester_.busy(); }

  const config::ModbusServer& settings_;
  std::shared_ptr<const Units> units_;
  Buffer partial_;
  bool rest_is_due_ = false;
  Requester requester_;
  Forwarded forwarded_;
  std::uint64_t last_tag_ = 0;
  std::list<Waiting> waiting_;
  io::Timer unfinished_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::ModbusServer& settings) {
  const auto units = std::make_shared<const Units>(plant, settings);
  const auto after_desks = [&](std::vector<Child> children) {
    children.insert(children.begin(), units->desks().begin(), units->desks().end());
    return children;
  };
  if (!settings.listener) {
    return after_desks({prepare_serial_slave(plant, settings, units)});
  }
  const Serve serve = [&settings, units, tap = &tap_of(plant, "endpoint " + settings.name)](
                          Site site, Accepted accepted) {
    return spawn<ModbusConnection>(std::move(site), std::move(accepted), std::cref(settings), units,
                                   tap);
  };
  return prepare_listener(plant, settings.name, *settings.listener, serve).map(after_desks);
}

}  // namespace fieldmux::actors
