#include "actors/enip/inquiries.hpp"

#include <set>

#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"
#include "io/dial.hpp"
#include "io/host_network.hpp"
#include "io/socket.hpp"
#include "io/udp.hpp"

namespace fieldmux::actors {
namespace {

/// Devices that ignore the spread that is asked for take up to two seconds.
constexpr Duration search_time = 2500ms;
constexpr std::size_t max_found = 1024;
constexpr int datagrams_per_turn = 64;
constexpr Duration inquiry_timeout = 6s;

std::set<std::uint32_t> addresses_to_ask(const config::EnipScanner& scanner) {
  const io::HostNetwork network = io::HostNetwork::read();
  std::set<std::uint32_t> addresses;
  for (const enip::NetworkInterface& interface :
       scanner.address.is_any()
           ? network.interfaces()
           : std::vector{network.interface_at(enip::Ipv4::of(scanner.address))}) {
    // A subnet of one or two addresses has none for broadcasts.
    if (interface.mask.value != 0 && ~interface.mask.value > 1) {
      addresses.insert(interface.address.value | ~interface.mask.value);
    }
  }
  for (const config::ScannedAdapter& adapter : scanner.adapters) {
    if (const auto address = IpAddress::parse(adapter.host)) {
      addresses.insert(enip::Ipv4::of(*address).value);
    }
  }
  return addresses;
}

class Searcher {
 public:
  using Handle = Inbox<>;

  Searcher(Context& context, LatestAdapterSearch& latest, const config::EnipScanner& scanner)
      : latest_(latest), end_(context, [&context] { context.quit(); }) {
    auto socket = io::bind_socket({scanner.address.text(), 0}, SOCK_DGRAM);
    if (!socket) {
      search_.failure = socket.error();
      context.quit();
      return;
    }
    io::set_option(socket->get(), SOL_SOCKET, SO_BROADCAST, 1);
    socket_.emplace(context, std::move(*socket), [this] { read(); });
    search_.failure = "the host has no network to ask on";
    bool has_asked = false;
    for (const std::uint32_t address : addresses_to_ask(scanner)) {
      const auto sent = socket_->send({enip::Ipv4{address}.general(), enip::encapsulation_port},
                                      enip::list_identity_request());
      has_asked = has_asked || sent;
      search_.failure = has_asked ? "" : sent.error();
    }
    end_.set_after(search_time);
  }

  ~Searcher() {
    search_.running = false;
    latest_.set(search_);
  }

 private:
  void read() {
    for (int count = 0; count < datagrams_per_turn; ++count) {
      const auto datagram = socket_->receive();
      if (!datagram) {
        break;
      }
      const auto identity = enip::parse_identity_reply(datagram->data);
      if (!identity) {
        continue;
      }
      const std::uint32_t address = enip::Ipv4::of(datagram->from.address).value;
      if (search_.found.size() < max_found || search_.found.contains(address)) {
        search_.found[address] = *identity;
      } else {
        search_.failure = fmt::format("only the first {} devices to answer are listed", max_found);
      }
    }
    latest_.set(search_);
  }

  LatestAdapterSearch& latest_;
  AdapterSearch search_{.running = true};
  std::optional<io::UdpSocket> socket_;
  io::Timer end_;
};

class Inquirer : private io::Stream::Events {
 public:
  using Handle = Inbox<>;

  Inquirer(Context& context, Tap& tap, const std::string& host, const IpAddress& from,
           enip::Inquiry inquiry, Promise<AdapterReply> promise)
      : context_(context),
        tap_(tap),
        inquiry_(std::move(inquiry)),
        promise_(std::move(promise)),
        opener_(io::dial(context, {host, enip::encapsulation_port}, from)),
        deadline_(context, [this] { closed("no answer in time"); }) {
    deadline_.set_after(inquiry_timeout);
    attempt_ = opener_([this](io::Result<io::Descriptor> socket) {
      if (!socket) {
        return closed(socket.error());
      }
      stream_.emplace(context_, std::move(*socket), static_cast<io::Stream::Events&>(*this));
      send(enip::Inquiry::opening());
    });
  }

 private:
  void send(Bytes message) {
    if (stream_->send(message)) {
      tap_.stream(trace::Direction::out, message, stream_->descriptor());
    }
  }

  void received(Bytes data) override {
    tap_.stream(trace::Direction::in, data, stream_->descriptor());
    enip::Inquiry::Step step = inquiry_.receive(data);
    has_asked_ = has_asked_ || !step.to_send.empty();
    send(step.to_send);
    if (step.outcome) {
      promise_.keep({std::move(*step.outcome)});
      context_.quit();
    }
  }

  void closed(std::string_view cause) override {
    promise_.keep({tl::unexpected(fmt::format(
        "{}{}", cause, has_asked_ ? "; the device may have acted on the request" : ""))});
    context_.quit();
  }

  Context& context_;
  Tap& tap_;
  enip::Inquiry inquiry_;
  const Promise<AdapterReply> promise_;
  const io::Opener opener_;
  std::shared_ptr<void> attempt_;
  std::optional<io::Stream> stream_;
  bool has_asked_ = false;
  io::Timer deadline_;
};

Site site_for(Plant& plant, const config::EnipScanner& scanner) {
  return plant.site(plant.runtime().control_loop(), scanner.name + ": inquiry");
}

}  // namespace

void search_adapters(Plant& plant, const config::EnipScanner& scanner) {
  auto& latest = plant.shared<LatestAdapterSearch>(scanner.name);
  if (!latest.get().running) {
    latest.set({.running = true});
    spawn<Searcher>(site_for(plant, scanner), std::ref(latest), scanner);
  }
}

void ask_adapter(Plant& plant, const config::EnipScanner& scanner, const std::string& host,
                 const cip::Request& request, Inbox<AdapterReply> asker) {
  const AdapterReply dropped{tl::unexpected(std::string("the request was dropped"))};
  spawn<Inquirer>(site_for(plant, scanner), std::ref(tap_of(plant, "endpoint " + scanner.name)),
                  host, scanner.address, enip::Inquiry(request),
                  Promise<AdapterReply>(std::move(asker), dropped));
}

}  // namespace fieldmux::actors
