#include "io/dial.hpp"

#include <netdb.h>
#include <netinet/in.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <cstring>

#include "io/background.hpp"
#include "io/socket.hpp"

namespace fieldmux::io {
namespace {

namespace asio = boost::asio;

constexpr Duration connect_timeout = 3s;
constexpr Duration keep_alive = 10s;

using Addresses = Result<std::vector<IpAddress>>;

class Attempt : public std::enable_shared_from_this<Attempt> {
 public:
  Attempt(Owner& owner, HostPort peer, std::optional<IpAddress> from,
          std::function<void(Result<Descriptor>)> done)
      : owner_(owner),
        peer_(std::move(peer)),
        from_(from),
        done_(std::move(done)),
        socket_(owner.loop().context()),
        timeout_(owner, [this] { try_next(ETIMEDOUT); }) {}

  void start() {
    if (const auto address = IpAddress::parse(peer_.host)) {
      return resolved(std::vector{*address});
    }
    lookup_.emplace(
        owner_, [host = peer_.host] { return look_up(host); },
        [this](Addresses found) { resolved(std::move(found)); });
  }

 private:
  void resolved(Addresses found) {
    if (!found) {
      return done_(tl::unexpected(found.error()));
    }
    addresses_ = std::move(*found);
    std::erase_if(addresses_, [this](const IpAddress& address) {
      return from_ && from_->is_v4() != address.is_v4();
    });
    try_next(EADDRNOTAVAIL);
  }

  void try_next(int last_error) {
    timeout_.set(never);
    socket_.close();
    while (tried_ < addresses_.size()) {
      SocketAddress address(addresses_[tried_++], peer_.port);
      Descriptor socket(::socket(address.family(), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
      if (socket && bind_source(socket) &&
          (::connect(socket.get(), address.get(), address.size()) == 0 || errno == EINPROGRESS)) {
        return await(std::move(socket));
      }
      last_error = errno;
    }
    done_(tl::unexpected("cannot connect: " + error_text(last_error)));
  }

  bool bind_source(const Descriptor& socket) const {
    if (!from_) {
      return true;
    }
    SocketAddress source(*from_, 0);
    set_option(socket.get(), IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    return ::bind(socket.get(), source.get(), source.size()) == 0;
  }

  void await(Descriptor socket) {
    socket_.assign(socket.get());
    socket.release();
    timeout_.set_after(connect_timeout);
    socket_.async_wait(asio::posix::descriptor_base::wait_write,
                       [weak = weak_from_this(), number = tried_](const auto& /*error*/) {
                         const auto self = weak.lock();
                         if (self && self->tried_ == number && self->socket_.is_open()) {
                           self->owner_.run([&] { self->settle(); });
                         }
                       });
  }

  void settle() {
    int error = 0;
    socklen_t size = sizeof error;
    ::getsockopt(socket_.native_handle(), SOL_SOCKET, SO_ERROR, &error, &size);
    if (error != 0) {
      return try_next(error);
    }
    timeout_.set(never);
    tune_connection(socket_.native_handle(), keep_alive);
    done_(Descriptor(socket_.release()));
  }

  Owner& owner_;
  const HostPort peer_;
  const std::optional<IpAddress> from_;
  std::function<void(Result<Descriptor>)> done_;
  std::optional<BackgroundJob<Addresses>> lookup_;
  std::vector<IpAddress> addresses_;
  std::size_t tried_ = 0;
  asio::posix::basic_stream_descriptor<asio::io_context::executor_type> socket_;
  Timer timeout_;
};

}  // namespace

Result<std::vector<IpAddress>> look_up(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  if (const int error = ::getaddrinfo(host.c_str(), nullptr, &hints, &list); error != 0) {
    return tl::unexpected("cannot look up " + host + ": " + ::gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned(list, ::freeaddrinfo);
  std::vector<IpAddress> addresses;
  for (const addrinfo* entry = list; entry != nullptr; entry = entry->ai_next) {
    SocketAddress address;
    std::memcpy(address.get(), entry->ai_addr, entry->ai_addrlen);
    addresses.push_back(address.address());
  }
  return addresses;
}

Opener dial(Owner& owner, HostPort peer, std::optional<IpAddress> from) {
  return [&owner, from, target = std::move(peer)](std::function<void(Result<Descriptor>)> done) {
    const auto attempt = std::make_shared<Attempt>(owner, target, from, std::move(done));
    attempt->start();
    return std::shared_ptr<void>(attempt);
  };
}

}  // namespace fieldmux::io
