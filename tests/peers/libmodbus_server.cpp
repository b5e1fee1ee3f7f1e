// A libmodbus server behind epoll, as the peer to measure against. Usage: libmodbus_server PORT
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <string>

namespace {

void watch(int poller, int socket) {
  epoll_event event{.events = EPOLLIN, .data = {.fd = socket}};
  ::epoll_ctl(poller, EPOLL_CTL_ADD, socket, &event);
}

void serve(modbus_t* context, modbus_mapping_t* tables, int client) {
  std::array<std::uint8_t, MODBUS_TCP_MAX_ADU_LENGTH> request{};
  modbus_set_socket(context, client);
  const int size = modbus_receive(context, request.data());
  if (size < 0) {
    ::close(client);
  } else if (size > 0) {
    modbus_reply(context, request.data(), size, tables);
  }
}

}  // namespace

int main(int count, char** arguments) {
  modbus_t* context = count == 2 ? modbus_new_tcp("127.0.0.1", std::stoi(arguments[1])) : nullptr;
  const int listener = context != nullptr ? modbus_tcp_listen(context, SOMAXCONN) : -1;
  if (listener < 0) {
    return 1;
  }
  modbus_mapping_t* tables = modbus_mapping_new(0, 0, 256, 256);
  const int poller = ::epoll_create1(0);
  watch(poller, listener);
  for (std::array<epoll_event, 128> events{};;) {
    const int ready = ::epoll_wait(poller, events.data(), events.size(), -1);
    for (int index = 0; index < ready; ++index) {
      if (events[index].data.fd != listener) {
        serve(context, tables, events[index].data.fd);
        continue;
      }
      const int client = ::accept(listener, nullptr, nullptr);
      const int on = 1;
      ::setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
      watch(poller, client);
    }
  }
}
