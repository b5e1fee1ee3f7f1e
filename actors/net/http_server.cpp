#include "actors/net/http_server.hpp"

#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration request_timeout = 10s;
/// A response may be larger than the send buffer, so it goes out in pieces.
constexpr std::size_t piece_bytes = std::size_t{64} * 1024;

class HttpConnection : public Client {
 public:
  using Handle = Inbox<>;

  HttpConnection(Context& context, Accepted accepted, HttpHandler handler)
      : Client(context, std::move(accepted)),
        handler_(std::move(handler)),
        deadline_(context, [this] {
          disconnect(Disconnect::request_timeout, "its request took more than 10 s");
        }) {
    deadline_.set_after(request_timeout);
  }

 private:
  void take(Bytes data, TimePoint /*now*/) override {
    Writer(input_).bytes(data);
    advance();
  }

  void drained() override { advance(); }

  void advance() {
    while (!is_behind() && (!unsent_.empty() || (!closing_ && answer_next()))) {
      const std::string_view piece = unsent_.substr(0, piece_bytes);
      unsent_.remove_prefix(piece.size());
      transmit(bytes_of(piece));
    }
    set_paused(is_behind());
    if (is_behind() || input_.empty()) {
      deadline_.set(never);
    } else if (!deadline_.pending()) {
      deadline_.set_after(request_timeout);
    }
    if (closing_ && !is_behind()) {
      context().quit();
    }
  }

  bool answer_next() {
    const auto request = io::take_http_request(input_);
    if (request) {
      response_ = serialise(handler_(*request), *request);
    } else if (request.error() == io::HttpError::malformed) {
      response_ = io::serialise({400, "this is not an HTTP request\n"}, {});
    } else if (request.error() == io::HttpError::too_large) {
      response_ = io::serialise({413, "a request is at most 8192 bytes\n"}, {});
    } else {
      return false;
    }
    unsent_ = response_;
    closing_ = !request || !request->keep_alive;
    deadline_.set(never);
    return true;
  }

  HttpHandler handler_;
  Buffer input_;
  std::string response_;
  std::string_view unsent_;
  bool closing_ = false;
  io::Timer deadline_;
};

}  // namespace

Prepared prepare_http(Plant& plant, const config::Listener& settings, HttpHandler handler) {
  const Serve serve = [respond = std::move(handler)](Site site, Accepted accepted) {
    return spawn<HttpConnection>(std::move(site), std::move(accepted), respond);
  };
  return prepare_listener(plant, "http", settings, serve, &plant.runtime().control_loop())
      .map_error([](const std::string& cause) { return "http: " + cause; });
}

}  // namespace fieldmux::actors
