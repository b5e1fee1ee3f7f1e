#include "actors/modbus/link.hpp"

namespace fieldmux::actors {

void Requester::submit(const ModbusLink& link, modbus::Submission submission) {
  cancel();
  link_ = link;
  tag_ = submission.tag;
  submission.source = source();
  constexpr auto lost = modbus::Outcome::link_down;
  ModbusReply fallback{{submission.source, submission.tag, submission.unit, lost,
                        substitute_reply(submission.pdu, lost)}};
  link_.send(ModbusRequest{std::move(submission),
                           {context_.self<Inbox<ModbusReply>>(), std::move(fallback)}});
}

void Requester::cancel() {
  if (std::exchange(tag_, std::nullopt)) {
    link_.send(ModbusCancel{source()});
  }
}

bool Requester::accept(const ModbusReply& reply) {
  const bool is_awaited = tag_ == reply.result.tag;
  if (is_awaited) {
    tag_.reset();
  }
  return is_awaited;
}

}  // namespace fieldmux::actors
