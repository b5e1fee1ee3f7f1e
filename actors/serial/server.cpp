// A `serial_server`: a listener, an actor for the port, and one for each client's socket.
#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"
#include "actors/serial/server_port.hpp"

namespace fieldmux::actors {
namespace {

class SerialConnection : public Client {
 public:
  using Handle = SerialClient;

  SerialConnection(Context& context, Accepted accepted, SerialServer port)
      : Client(context, std::move(accepted)), port_(std::move(port)) {
    context.watch(port_, [&context](bool /*failed*/) { context.quit(); });
    port_.send(ClientJoined{context.id(), context.self<Handle>()});
  }
  ~SerialConnection() override { port_.send(ClientLeft{context().id()}); }

  void on(ForClient& data) { transmit(data.stream); }
  void on(ReadOn& /*message*/) { set_paused(false); }

 private:
  void take(Bytes data, TimePoint /*now*/) override {
    set_paused(true);
    port_.send(FromClient{context().id(), Buffer(data.begin(), data.end())});
  }

  SerialServer port_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::SerialServer& settings) {
  auto& address = plant.shared<Address<SerialServer>>(settings.serial_port);
  const std::string title = "port " + settings.serial_port;
  const Child port{
      title, [&plant, &settings, &address, site = plant.line_site(title)] {
        return address.set(spawn<ServerPort>(site, std::ref(plant), std::cref(settings)));
      }};
  const Serve serve = [&address](Site site, Accepted accepted) {
    return spawn<SerialConnection>(std::move(site), std::move(accepted), address.get());
  };
  // On the port's own loop, the clients take in each read before the next, so no mailbox can grow.
  auto children = prepare_listener(plant, settings.name, settings.listener, serve,
                                   &plant.runtime().line_loop());
  if (children) {
    children->insert(children->begin(), port);
  }
  return children;
}

}  // namespace fieldmux::actors
