#include "actors/net/http_server.hpp"

#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"
#include "io/tls.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration request_timeout = 10s;
/// A response may be larger than the send buffer, so it goes out in pieces.
constexpr std::size_t piece_bytes = std::size_t{64} * 1024;

io::HttpResponse refusal(io::HttpError error) {
  if (error == io::HttpError::header_too_large) {
    return {431, fmt::format("a header is at most {} bytes\n", io::max_http_header_bytes)};
  }
  if (error == io::HttpError::body_too_large) {
    return {413, fmt::format("a body is at most {} bytes\n", io::max_http_body_bytes)};
  }
  return {400, "this is not an HTTP request\n"};
}

class HttpConnection : public Client {
 public:
  using Handle = Inbox<HttpAnswer>;

  HttpConnection(Context& context, Accepted accepted, const HttpService& service,
                 const io::TlsContext& tls)
      : Client(context, std::move(accepted)), service_(service), deadline_(context, [this] {
          disconnect(Disconnect::request_timeout, "its request took more than 10 s");
        }) {
    if (tls) {
      tls_.emplace(tls);
    }
    deadline_.set_after(request_timeout);
  }

  void on(HttpAnswer& answer) {
    begin_response(answer.response, *asked_);
    asked_.reset();
    advance();
  }

 private:
  void take(Bytes data, TimePoint /*now*/) override {
    if (tls_) {
      const auto plain = tls_->decrypt(data);
      transmit(tls_->take_output());
      if (!plain) {
        return disconnect(Disconnect::malformed, plain.error());
      }
      reader_.add(*plain);
    } else {
      reader_.add(data);
    }
    advance();
  }

  void drained() override { advance(); }
  bool awaits_answer() const override { return asked_.has_value(); }

  void advance() {
    if (!asked_ && unsent_.empty() && !closing_) {
      take_request();
    }
    while (!is_behind() && !unsent_.empty()) {
      send_piece();
      if (unsent_.empty() && !closing_) {
        take_request();
      }
    }
    const bool is_busy = asked_ || is_behind();
    set_paused(is_busy);
    if (!is_busy && reader_.has_begun() && !deadline_.pending()) {
      deadline_.set_after(request_timeout);
    }
    if (closing_ && !is_behind()) {
      context().quit();
    }
  }

  void send_piece() {
    const Bytes piece = bytes_of(unsent_.substr(0, piece_bytes));
    unsent_.remove_prefix(piece.size());
    if (!tls_) {
      transmit(piece);
      return;
    }
    tls_->encrypt(piece);
    if (closing_ && unsent_.empty()) {
      tls_->close();
    }
    transmit(tls_->take_output());
  }

  void take_request() {
    auto request = reader_.next();
    if (!request && request.error() == io::HttpError::incomplete) {
      return;
    }
    deadline_.set(never);
    if (!request) {
      return begin_response(refusal(request.error()), {});
    }
    asked_ = {.method = request->method, .keep_alive = request->keep_alive};
    const HttpAnswer dropped{{503, "the request was dropped; the log may say why\n"}};
    service_.get().send(HttpCall{std::move(*request), peer(), {context().self<Handle>(), dropped}});
  }

  void begin_response(const io::HttpResponse& response, const io::HttpRequest& request) {
    response_ = serialise(response, request);
    unsent_ = response_;
    closing_ = !request.keep_alive;
  }

  const HttpService& service_;
  std::optional<io::TlsSession> tls_;
  io::HttpReader reader_;
  /// What the response needs of the request that the service has.
  std::optional<io::HttpRequest> asked_;
  std::string response_;
  std::string_view unsent_;
  bool closing_ = false;
  io::Timer deadline_;
};

}  // namespace

Prepared prepare_http(Plant& plant, const config::Http& settings) {
  const io::Result<io::TlsContext> tls =
      settings.tls ? io::tls_server_context(settings.tls->certificate, settings.tls->key)
                   : io::TlsContext();
  return tls
      .and_then([&](const io::TlsContext& context) {
        const Serve serve = [&service = plant.shared<HttpService>({}), context](Site site,
                                                                                Accepted accepted) {
          return spawn<HttpConnection>(std::move(site), std::move(accepted), std::cref(service),
                                       context);
        };
        return prepare_listener(plant, "http", settings.listener, serve,
                                &plant.runtime().control_loop());
      })
      .map_error([](const std::string& cause) { return "http: " + cause; });
}

}  // namespace fieldmux::actors
