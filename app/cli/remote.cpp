#include "app/cli/remote.hpp"

#include <poll.h>

#include <future>
#include <thread>

#include "app/api/call.hpp"
#include "app/cli/terminal.hpp"
#include "config/load.hpp"
#include "io/dial.hpp"
#include "io/socket.hpp"

namespace fieldmux::app::cli {
namespace {

constexpr std::size_t max_response_bytes = std::size_t{64} << 20;
constexpr Duration log_out_timeout = 2s;

/// One connection, all of whose work has one deadline. Its failures are `std::runtime_error`s.
class Line {
 public:
  Line(const HostPort& server, TimePoint deadline) : deadline_(deadline) {
    int error = EHOSTUNREACH;
    const std::vector<IpAddress> addresses = look_up(server.host);
    std::size_t left = addresses.size();
    for (const IpAddress& address : addresses) {
      // An address that swallows packets must leave time for the others.
      const TimePoint now = Clock::now();
      error = connect({address, server.port}, now + (deadline - now) / static_cast<long>(left--));
      if (error == 0) {
        return;
      }
    }
    throw std::runtime_error(io::error_text(error));
  }

  /// A server that refuses a request may close before its end; its answer is still to be read.
  void write(Bytes data) {
    while (!data.empty()) {
      await(POLLOUT);
      const ssize_t sent = ::send(socket_.get(), data.data(), data.size(), MSG_NOSIGNAL);
      if (sent < 0 && errno != EAGAIN) {
        return;
      }
      data = data.subspan(std::max<ssize_t>(sent, 0));
    }
  }

  /// Empty at the end.
  Buffer read() {
    Buffer data(std::size_t{64} * 1024);
    ssize_t count = 0;
    do {
      await(POLLIN);
      count = ::recv(socket_.get(), data.data(), data.size(), 0);
    } while (count < 0 && errno == EAGAIN);
    data.resize(std::max<ssize_t>(count, 0));
    if (total_ += data.size(); total_ > max_response_bytes) {
      throw std::runtime_error("its answer is too long");
    }
    return data;
  }

 private:
  /// The resolver has no deadline, so it is left behind on a thread of its own.
  std::vector<IpAddress> look_up(const std::string& host) const {
    if (const auto address = IpAddress::parse(host)) {
      return {*address};
    }
    std::packaged_task<io::Result<std::vector<IpAddress>>()> task(
        [host] { return io::look_up(host); });
    auto future = task.get_future();
    std::thread(std::move(task)).detach();
    if (future.wait_until(deadline_) != std::future_status::ready) {
      throw std::runtime_error("its name was not found in time");
    }
    const auto found = future.get();
    if (!found) {
      throw std::runtime_error(found.error());
    }
    return *found;
  }

  /// Returns an errno, or 0.
  int connect(io::SocketAddress address, TimePoint deadline) {
    socket_ = io::Descriptor(::socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK, 0));
    if (!socket_ ||
        (::connect(socket_.get(), address.get(), address.size()) != 0 && errno != EINPROGRESS)) {
      return errno;
    }
    int error = ETIMEDOUT;
    if (socklen_t size = sizeof error; is_ready(POLLOUT, deadline)) {
      ::getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    }
    return error;
  }

  bool is_ready(short events, TimePoint deadline) const {
    pollfd watch{socket_.get(), events};
    for (TimePoint now = Clock::now(); now < deadline; now = Clock::now()) {
      if (::poll(&watch, 1, static_cast<int>((deadline - now) / 1ms) + 1) > 0) {
        return true;
      }
    }
    return false;
  }

  void await(short events) const {
    if (!is_ready(events, deadline_)) {
      throw std::runtime_error("no answer in time (see --timeout)");
    }
  }

  const TimePoint deadline_;
  io::Descriptor socket_;
  std::size_t total_ = 0;
};

Buffer decrypted(io::TlsSession& tls, Bytes data) {
  auto plain = tls.decrypt(data);
  if (!plain) {
    throw std::runtime_error(plain.error() + " (see --url and --ca-file)");
  }
  return std::move(*plain);
}

void shake_hands(Line& line, io::TlsSession& tls) {
  while (!tls.is_established()) {
    line.write(tls.take_output());
    const Buffer data = line.read();
    if (data.empty()) {
      throw std::runtime_error("it hung up, and may not speak https");
    }
    decrypted(tls, data);
  }
}

/// `origin` says where it is from: the token itself must not be shown.
std::string checked_token(std::string token, const std::string& origin) {
  token.erase(token.find_last_not_of(" \t\r\n") + 1);
  if (token.size() > 1024 ||
      std::ranges::any_of(token, [](char letter) { return letter <= ' ' || letter > '~'; })) {
    throw Failure(exit_mistake, origin + " must hold one token and nothing else");
  }
  return token;
}

int code_for(unsigned status) {
  static const std::map<unsigned, int> codes{
      {400, exit_mistake}, {401, exit_no_login}, {403, exit_no_login}, {404, exit_mistake},
      {405, exit_mistake}, {409, exit_refused},  {413, exit_mistake},  {421, exit_mistake},
      {429, exit_refused}, {431, exit_mistake},  {503, exit_refused},  {504, exit_trouble}};
  return codes.contains(status) ? codes.at(status) : exit_unreachable;
}

std::string first_line(const std::string& text) {
  return text.substr(0, std::min<std::size_t>(text.find('\n'), 200));
}

int report(const Failure& failure, const Options& options) {
  if (options.json) {
    print_json({{"error", failure.what()}, {"problems", failure.problems}});
  } else {
    print_note(std::string("fieldmux: ") + failure.what());
  }
  return failure.code;
}

}  // namespace

Remote::Remote(const Options& options)
    : url_(options.url), timeout_(duration_of(options.timeout_seconds)) {
  const bool is_secure = url_.starts_with("https://");
  std::string place =
      is_secure || url_.starts_with("http://") ? url_.substr(is_secure ? 8 : 7) : "";
  place.erase(place.find_last_not_of('/') + 1);
  auto server = HostPort::parse(place);
  server = server ? server : HostPort::parse(place + (is_secure ? ":443" : ":80"));
  if (!server || place.find_first_of("/@?# \r\n") != std::string::npos) {
    throw Failure(exit_mistake, "the URL must be as in http://HOST:9480 or https://HOST:9480");
  }
  server_ = *server;
  if (is_secure) {
    const auto context = io::tls_client_context(options.ca_file);
    if (!context) {
      throw Failure(exit_mistake, options.ca_file + ": " + context.error());
    }
    tls_ = *context;
  }
}

Remote::~Remote() {
  if (has_session_) {
    timeout_ = std::min(timeout_, log_out_timeout);
    try {
      send("DELETE", "/session");
    } catch (const Failure& failure) {
      print_note(std::string("fieldmux: could not log out: ") + failure.what());
    }
  }
}

void Remote::log_in(const Options& options) {
  if (!options.user.empty()) {
    const Json login{{"user", options.user}, {"password", ask_password("Password: ")}};
    token_ = checked_token(send("POST", "/session", login).at("token"), "the answer");
    has_session_ = true;
  } else if (!options.token_file.empty()) {
    token_ = checked_token(file_text(options.token_file), options.token_file);
  } else if (const char* token = std::getenv("FIELDMUX_TOKEN")) {
    token_ = checked_token(token, "FIELDMUX_TOKEN");
  }
}

io::HttpResponse Remote::exchange(io::HttpRequest request) {
  request.headers["host"] = server_.text();
  if (!token_.empty()) {
    request.headers["authorization"] = "Bearer " + token_;
  }
  bool is_sent = false;
  try {
    Line line(server_, Clock::now() + timeout_);
    const std::string text = serialise(request);
    std::optional<io::TlsSession> tls;
    if (tls_) {
      shake_hands(line, tls.emplace(tls_, server_.host));
      tls->encrypt(bytes_of(text));
    }
    is_sent = true;
    line.write(tls ? Bytes(tls->take_output()) : bytes_of(text));
    Buffer answer;
    for (Buffer data = line.read(); !data.empty(); data = line.read()) {
      Writer(answer).bytes(tls ? decrypted(*tls, data) : data);
    }
    auto response = answer.empty() ? std::nullopt : io::parse_http_response(text_of(answer));
    if (!response) {
      throw std::runtime_error(tls ? "it gave no whole HTTP answer"
                                   : "it gave no whole HTTP answer, and may want https");
    }
    return std::move(*response);
  } catch (const std::runtime_error& error) {
    const bool may_have_acted = is_sent && request.method != "GET";
    throw Failure(exit_unreachable,
                  fmt::format("cannot reach {}: {}{}", url_, error.what(),
                              may_have_acted ? "; it may have acted on the request" : ""));
  }
}

io::HttpResponse Remote::call(io::HttpRequest request) {
  request.path.insert(0, "/api/v1");
  io::HttpResponse response = exchange(std::move(request));
  if (response.status == 200) {
    return response;
  }
  const Json refusal = response.content_type == "application/json" ? parse(response.body) : Json();
  if (!refusal.contains("error")) {
    // Of these, only a few can be the gateway's own.
    const bool is_own = response.status == 413 || response.status == 431 || response.status == 503;
    throw Failure(is_own ? code_for(response.status) : exit_unreachable,
                  fmt::format("{} answers with HTTP status {}: {}", url_, response.status,
                              first_line(response.body)));
  }
  const bool lacks_login = response.status == 401 && token_.empty() &&
                           cell(refusal["error"]).starts_with("this needs a login or");
  throw Failure(code_for(response.status),
                cell(refusal["error"]) +
                    (lacks_login ? "; set FIELDMUX_TOKEN, or give --token-file or --user" : ""),
                refusal.value("problems", Json::array()));
}

Json Remote::parse(const std::string& body) const {
  const auto limit_nesting = [this](int depth, Json::parse_event_t, Json&) {
    return depth < 32 ? true
                      : throw Failure(exit_unreachable, url_ + " answers with too deep JSON");
  };
  Json answer = Json::parse(body, limit_nesting, false);
  if (!answer.is_object()) {
    throw Failure(exit_unreachable, url_ + " does not answer as a fieldmux gateway does");
  }
  return answer;
}

Json Remote::get(const std::string& path, io::HttpFields query) {
  return parse(download(path, std::move(query)).body);
}

io::HttpResponse Remote::download(const std::string& path, io::HttpFields query) {
  return call({"GET", path, std::move(query)});
}

Json Remote::send(const char* method, const std::string& path, const Json& body) {
  return parse(
      call({method, path, {}, {{"content-type", "application/json"}}, json_text(body)}).body);
}

std::string file_text(const std::string& file) {
  auto text = config::read_file(file);
  if (!text) {
    throw Failure(exit_mistake, file + ": " + text.error());
  }
  return std::move(*text);
}

int run_command(Command command, const Options& options) {
  try {
    Remote remote(options);
    remote.log_in(options);
    return command(remote, options);
  } catch (const Failure& failure) {
    return report(failure, options);
  } catch (const Json::exception& error) {
    return report({exit_unreachable, fmt::format("{} does not answer as this version expects: {}",
                                                 options.url, error.what())},
                  options);
  }
}

int check_health(const Options& options) {
  try {
    const io::HttpResponse response = Remote(options).exchange({"GET", "/healthz"});
    if (response.status != 200) {
      throw Failure(exit_failure,
                    fmt::format("HTTP status {}: {}", response.status, first_line(response.body)));
    }
    options.json ? print_json({{"ok", true}}) : print_line("ok");
    return exit_ok;
  } catch (const Failure& failure) {
    report(failure, options);
    return exit_failure;
  }
}

}  // namespace fieldmux::app::cli
