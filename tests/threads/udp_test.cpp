#include "io/udp.hpp"

#include <gtest/gtest.h>

#include <future>

#include "io/socket.hpp"
#include "tests/rig/enip_wire.hpp"

namespace fieldmux::test::udp_test {
namespace {

class LateReader final : public io::Owner {
 public:
  io::Loop& loop() override { return loop_; }

  /// The host's address that the first datagram came to.
  std::string first_arrival(io::Descriptor descriptor) {
    std::promise<std::string> address;
    auto arrived = address.get_future();
    loop_.post([&] {
      socket_.emplace(*this, std::move(descriptor), [&] {
        address.set_value(socket_->receive().value().local.text());
        socket_.reset();
      });
    });
    std::string text = arrived.get();
    loop_.stop();
    return text;
  }

 private:
  void fail(const std::exception_ptr& cause) override { std::rethrow_exception(cause); }

  std::optional<io::UdpSocket> socket_;
  io::Loop loop_{"reader"};
};

TEST(Udp, ADatagramThatCameBeforeItsReaderStillTellsWhereItArrived) {
  const Port port;
  const auto arrival = [&](io::Result<io::Descriptor> bound) {
    send_packet(bound_socket(SOCK_DGRAM, "127.0.0.1", 0), {"127.0.0.1", port.number(), {1}});
    return LateReader().first_arrival(std::move(bound).value());
  };
  EXPECT_EQ(arrival(io::bind_socket({"127.0.0.1", port.number()}, SOCK_DGRAM)), "127.0.0.1");
  EXPECT_EQ(arrival(io::bind_shared({*IpAddress::parse("127.0.0.1"), port.number()})), "127.0.0.1");
}

}  // namespace
}  // namespace fieldmux::test::udp_test
