#include "actors/enip/timeout_saver.hpp"

namespace fieldmux::actors {

void TimeoutSaver::save(Setting setting) {
  waiting_.push_back(std::move(setting));
  if (waiting_.size() == 1) {
    begin_next();
  }
}

bool TimeoutSaver::defer(SessionAsks& request) {
  for (Setting& setting : waiting_) {
    if (setting.answer.session == request.request.origin.session) {
      setting.later.push_back(std::move(request));
      return true;
    }
  }
  return false;
}

TimeoutSaver::Setting TimeoutSaver::finish() {
  Setting first = std::move(waiting_.front());
  waiting_.pop_front();
  if (!waiting_.empty()) {
    begin_next();
  }
  return first;
}

void TimeoutSaver::session_closed(enip::SessionHandle session) {
  const auto found = std::ranges::find(
      waiting_, session, [](const Setting& setting) { return setting.answer.session; });
  if (found == waiting_.end()) {
    return;
  }
  if (found == waiting_.begin()) {
    found->later.clear();
  } else {
    waiting_.erase(found);
  }
}

void TimeoutSaver::begin_next() const {
  const std::chrono::seconds timeout = waiting_.front().timeout;
  const std::string value = timeout == 0s ? "never" : std::to_string(timeout.count()) + "s";
  store_.save({{"endpoints", endpoint_, "idle_timeout", value}}, owner_);
}

}  // namespace fieldmux::actors
