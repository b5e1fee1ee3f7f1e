// What an electronic data sheet says about a device's identity and I/O, with its reader and writer.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <variant>

#include "protocols/cip/identity.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/text_encoding.hpp"
#include "protocols/devicenet/master/settings.hpp"

namespace fieldmux::eds {

inline constexpr std::size_t max_file_bytes = std::size_t{8} << 20;

struct Assembly {
  /// Zero when a DeviceNet path names something other than an assembly.
  std::uint16_t instance = 0;
  std::uint16_t bytes = 0;
  std::string name;

  bool operator==(const Assembly&) const = default;
};

/// A set of DeviceNet connection kinds, as [IO_Info] writes it. These are not the allocation bits.
using KindMask = std::uint16_t;
constexpr KindMask mask_of(devicenet::IoKind kind) {
  return static_cast<KindMask>(1U << static_cast<unsigned>(kind));
}

struct DeviceNetIo {
  struct Data {
    Assembly assembly;
    KindMask suits = 0;
    Buffer path;

    bool operator==(const Data&) const = default;
  };
  struct Connection {
    KindMask combines_with = 0;
    /// Keys of `inputs` and `outputs`, or 0 for none.
    unsigned input = 0;
    unsigned output = 0;
    /// Not written.
    int line = 0;
  };

  KindMask defaults = 0;
  std::map<devicenet::IoKind, Connection> connections;
  /// By the N of InputN and OutputN. Inputs are what the device produces.
  std::map<unsigned, Data> inputs;
  std::map<unsigned, Data> outputs;
};

struct EnipConnection {
  enum class Type { exclusive_owner, input_only, listen_only };

  struct Direction {
    Assembly assembly;
    bool run_idle_header = false;
    /// It carries no data and only shows that its sender is alive.
    bool heartbeat = false;
    /// The device can be set to other sizes than `assembly.bytes`. Not written.
    bool adjustable = false;
  };
  struct Rpi {
    std::chrono::microseconds least{};
    std::chrono::microseconds most{};
    std::chrono::microseconds usual{};

    bool operator==(const Rpi&) const = default;
  };

  /// The N of ConnectionN.
  unsigned number = 0;
  std::string name;
  Type type = Type::exclusive_owner;
  Direction input;
  Direction output;
  std::optional<std::uint16_t> config_instance;
  /// The defaults of the configuration's parameters.
  Buffer config_data;
  std::optional<Rpi> rpi;
  /// How the inputs may be sent.
  bool unicast = true;
  bool multicast = true;

  /// Not written.
  int line = 0;
  /// Why the fields above cannot describe it. Empty for plain cyclic I/O.
  std::string unsupported;
};

struct EnipIo {
  std::vector<EnipConnection> connections;
  /// The rest is written and not read. These assemblies are for explicit messages only.
  std::vector<Assembly> other_inputs;
  std::size_t max_io_connections = 0;
  std::size_t max_message_connections = 0;
};

struct Sheet {
  /// An EDS has no serial number.
  cip::Identity identity;
  std::string vendor_name;
  std::variant<DeviceNetIo, EnipIo> io;
  /// What was passed over in reading, and does not affect the rest.
  std::vector<TextProblem> remarks;
};

/// `bytes` is the file as it is on the disk. A sheet that is read has at least one connection.
tl::expected<Sheet, TextProblem> read_sheet(std::string_view bytes);

/// With CRLF line ends. Assemblies with the same instance must be equal.
std::string write_sheet(const Sheet& sheet, std::chrono::sys_seconds created);

}  // namespace fieldmux::eds
