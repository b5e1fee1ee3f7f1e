#include "app/bench/crowd.hpp"

#include <fmt/core.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/timerfd.h>

#include "config/reading/scalars.hpp"
#include "io/socket.hpp"

namespace fieldmux::app {
namespace {

constexpr std::size_t input_bytes = 65'536;
constexpr Duration check_period = 50ms;
constexpr Duration greeting_period = 20ms;
constexpr std::size_t places = 256;

io::Result<io::Descriptor> connect_to(const IpAddress& host, const Plan& plan) {
  io::SocketAddress address(host, plan.target.port);
  io::Descriptor socket(::socket(address.family(), SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval patience{plan.timeout / 1s, plan.timeout % 1s / 1us};
  if (!socket || !io::set_option(socket.get(), SOL_SOCKET, SO_SNDTIMEO, patience) ||
      ::connect(socket.get(), address.get(), address.size()) != 0) {
    return tl::unexpected(io::error_text(errno == EINPROGRESS ? ETIMEDOUT : errno));
  }
  io::tune_connection(socket.get(), {});
  return socket;
}

void watch(const io::Descriptor& poller, int change, const io::Descriptor& watched,
           std::uint32_t events, void* owner) {
  epoll_event event{.events = events, .data = {.ptr = owner}};
  if (::epoll_ctl(poller.get(), change, watched.get(), &event) != 0) {
    throw std::system_error(errno, std::generic_category(), "epoll_ctl");
  }
}

}  // namespace

Crowd::Crowd(const Plan& plan, Progress& progress, unsigned first)
    : plan_(plan),
      progress_(progress),
      poller_(io::Descriptor::checked(::epoll_create1(EPOLL_CLOEXEC), "epoll_create1")),
      alarm_(io::Descriptor::checked(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC), "timerfd")),
      input_(input_bytes) {
  watch(poller_, EPOLL_CTL_ADD, alarm_, EPOLLIN, nullptr);
  for (std::size_t number = first; number < plan.options.clients; number += plan.options.threads) {
    Client& client = clients_.emplace_back();
    client.number = number;
    client.conversation = plan.converse(*this, clients_.size() - 1);
    if (!client.conversation->asks()) {
      continue;
    }
    ++askers_;
    for (unsigned place = 0; place < plan.options.depth; ++place) {
      client.requests.push_back({.tag = static_cast<Tag>(place)});
      client.free_places.push_back(static_cast<std::uint8_t>(place));
    }
  }
}

io::Result<void> Crowd::connect(std::span<const IpAddress> addresses) {
  for (Client& client : clients_) {
    auto socket = connect_to(addresses.front(), plan_);
    while (!socket && connected_ == 0 && addresses.size() > 1) {
      addresses = addresses.subspan(1);
      socket = connect_to(addresses.front(), plan_);
    }
    if (!socket) {
      return tl::unexpected(fmt::format("client {} cannot connect to {}: {}", client.number,
                                        plan_.target.text(), socket.error()));
    }
    client.socket = std::move(*socket);
    watch(poller_, EPOLL_CTL_ADD, client.socket, EPOLLIN, &client);
    ++connected_;
  }
  return shake_hands();
}

io::Result<void> Crowd::shake_hands() {
  const auto is_ready = [](const Client& client) { return client.conversation->is_ready(); };
  now_ = Clock::now();
  for (const TimePoint deadline = now_ + plan_.timeout; now_ < deadline;) {
    for (Client& client : clients_) {
      client.conversation->greet(client.output);
      flush(client);
    }
    if (std::ranges::all_of(clients_, is_ready)) {
      return {};
    }
    for (const TimePoint until = now_ + greeting_period; now_ < until;) {
      serve_sockets(until);
    }
    for (const Tally::Failures& failures : tally_.failures) {
      if (failures.count > 0) {
        return tl::unexpected(failures.first);
      }
    }
  }
  return tl::unexpected(fmt::format("client {}: no answer to its opening within {}",
                                    std::ranges::find_if_not(clients_, is_ready)->number,
                                    config::duration_text(plan_.timeout)));
}

Tally Crowd::run(TimePoint start, const std::stop_token& stop) {
  ::prctl(PR_SET_TIMERSLACK, 1);
  start_ = start;
  end_ = start + plan_.duration;
  for (Client& client : clients_) {
    now_ = Clock::now();
    ask(client);
  }
  for (TimePoint check_at = now_ + check_period; connected_ > 0;) {
    const TimePoint next = ask_due();
    if (now_ >= end_ && outstanding_ == 0) {
      break;
    }
    serve_sockets(std::min({next, check_at, now_ < end_ ? end_ : never}));
    if (now_ >= check_at) {
      check_at = now_ + check_period;
      end_ = stop.stop_requested() ? std::min(end_, now_) : end_;
      check_timeouts();
    }
  }
  tally_.elapsed = std::max(std::min(end_, now_), last_reply_) - start_;
  for (const Client& client : std::span(clients_).first(askers_)) {
    tally_.shares.push_back(client.replies);
    std::uint64_t unsent = 0;
    while (plan_.options.rate > 0 && client.socket && due(client, client.asked + unsent) < end_) {
      ++unsent;
    }
    note(client, Failure::unsent, unsent, "the server has fallen behind the rate");
  }
  return std::move(tally_);
}

TimePoint Crowd::due(const Client& client, std::uint64_t request) const {
  const BenchOptions& options = plan_.options;
  const std::uint64_t turn =
      request * (options.senders > 0 ? options.senders : options.clients) + client.number;
  return start_ + std::chrono::seconds(turn / options.rate) +
         std::chrono::nanoseconds(turn % options.rate * 1'000'000'000 / options.rate);
}

TimePoint Crowd::ask_due() {
  for (; plan_.options.rate > 0 && askers_ > 0; ++turns_) {
    Client& client = clients_[turns_ % askers_];
    if (const TimePoint at = due(client, turns_ / askers_); at > now_ || at >= end_) {
      return at < end_ ? at : never;
    }
    ask(client);
  }
  return never;
}

void Crowd::serve_sockets(TimePoint until) {
  if (std::exchange(alarm_at_, until) != until) {
    const Duration since_boot = until.time_since_epoch();
    const itimerspec alarm{.it_value = {since_boot / 1s, since_boot % 1s / 1ns}};
    ::timerfd_settime(alarm_.get(), TFD_TIMER_ABSTIME, &alarm, nullptr);
  }
  std::array<epoll_event, 128> events;
  const int count = ::epoll_wait(poller_.get(), events.data(), events.size(), -1);
  for (const epoll_event& event : std::span(events).first(std::max(count, 0))) {
    auto* client = static_cast<Client*>(event.data.ptr);
    if (client == nullptr) {
      now_ = Clock::now();
      continue;
    }
    if ((event.events & EPOLLOUT) != 0) {
      flush(*client);
    }
    if (event.events != EPOLLOUT && client->socket) {
      receive(*client);
    }
  }
}

void Crowd::receive(Client& client) {
  const ssize_t size = ::recv(client.socket.get(), input_.data(), input_.size(), MSG_DONTWAIT);
  const int error = size < 0 ? errno : 0;
  now_ = Clock::now();
  if (size > 0) {
    client.conversation->take(Bytes(input_).first(size));
  } else if (error != EAGAIN && error != EINTR) {
    drop(client, Failure::disconnected, 1,
         size == 0 ? "the server closed the connection" : io::error_text(error));
  }
  for (Client* freed : freed_) {
    ask(*freed);
  }
  freed_.clear();
}

void Crowd::ask(Client& client) {
  const BenchOptions& options = plan_.options;
  while (client.socket && !client.free_places.empty()) {
    // A request that is late goes out as soon as there is room, and its wait counts as latency.
    const TimePoint at = options.rate > 0 ? due(client, client.asked) : now_;
    if (at > now_ || at >= end_ || now_ > end_ + plan_.timeout) {
      break;
    }
    Request& request = client.requests[client.free_places.back()];
    client.free_places.pop_back();
    // The writes are spread evenly, over time and over the clients.
    const bool writes = (client.asked++ + client.number) * options.writes % 100 < options.writes;
    request = {static_cast<Tag>(request.tag + places), true, writes, at, now_};
    const std::vector<Buffer>& values = plan_.values.written;
    client.conversation->ask(request.tag,
                             writes ? Bytes(values[writes_sent_++ % values.size()]) : Bytes(),
                             client.output);
    ++outstanding_;
  }
  flush(client);
}

void Crowd::flush(Client& client) {
  Buffer& output = client.output;
  if (output.empty() || !client.socket) {
    return;
  }
  const ssize_t sent =
      ::send(client.socket.get(), output.data(), output.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (sent < 0 && errno != EAGAIN && errno != EINTR) {
    return drop(client, Failure::disconnected, 1, io::error_text(errno));
  }
  output.erase(output.begin(), output.begin() + std::max<ssize_t>(sent, 0));
  if (std::exchange(client.awaits_room, !output.empty()) == output.empty()) {
    watch(poller_, EPOLL_CTL_MOD, client.socket, output.empty() ? EPOLLIN : EPOLLIN | EPOLLOUT,
          &client);
  }
}

void Crowd::check_timeouts() {
  const auto is_overdue = [this](const Request& request) {
    return request.outstanding && now_ - request.sent > plan_.timeout;
  };
  for (Client& client : clients_) {
    if (std::ranges::any_of(client.requests, is_overdue)) {
      drop(client, Failure::timed_out, client.requests.size() - client.free_places.size(),
           "no reply within " + config::duration_text(plan_.timeout));
    }
  }
}

std::optional<bool> Crowd::is_write(std::size_t client, Tag tag) const {
  const std::vector<Request>& requests = clients_[client].requests;
  const std::size_t place = tag % places;
  if (place >= requests.size() || !requests[place].outstanding || requests[place].tag != tag) {
    return std::nullopt;
  }
  return requests[place].is_write;
}

void Crowd::answered(std::size_t client, Tag tag) {
  Client& asker = clients_[client];
  const Request& request = asker.requests[tag % places];
  tally_.latencies.add(now_ - request.due);
  tally_.writes += request.is_write ? 1 : 0;
  ++asker.replies;
  progress_.replies.add();
  finish(asker, tag);
}

void Crowd::failed(std::size_t client, Tag tag, Failure kind, const std::string& words) {
  note(clients_[client], kind, 1, words);
  finish(clients_[client], tag);
}

void Crowd::broken(std::size_t client, const std::string& words) {
  drop(clients_[client], Failure::wrong, 1, words);
}

void Crowd::heard(std::size_t /*client*/) {
  if (start_ != never) {
    ++tally_.frames_heard;
    progress_.frames_heard.add();
  }
}

void Crowd::finish(Client& client, Tag tag) {
  client.requests[tag % places].outstanding = false;
  client.free_places.push_back(static_cast<std::uint8_t>(tag));
  --outstanding_;
  last_reply_ = now_;
  if (freed_.empty() || freed_.back() != &client) {
    freed_.push_back(&client);
  }
}

void Crowd::note(const Client& client, Failure kind, std::uint64_t count,
                 const std::string& words) {
  tally_.fail(kind, count, fmt::format("client {}: {}", client.number, words));
  progress_.failures.add(count);
}

void Crowd::drop(Client& client, Failure kind, std::uint64_t count, const std::string& words) {
  if (!client.socket) {
    return;
  }
  note(client, kind, count, words);
  client.socket = io::Descriptor();
  outstanding_ -= client.requests.size() - client.free_places.size();
  client.requests.clear();
  client.free_places.clear();
  --connected_;
}

}  // namespace fieldmux::app
