// The records of a GW-7473's vendor functions (its manual, 5.4).
#pragma once

#include <array>
#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"
#include "protocols/serial/line.hpp"

namespace fieldmux::gw7473 {

enum class Function : std::uint8_t {
  write_network = 0x64,
  read_network = 0x65,
  write_adapter = 0x66,
  read_adapter = 0x67,
};

inline constexpr std::size_t max_adapters = 5;
/// Of each `Part`, over all adapters.
inline constexpr std::size_t buffer_bytes = 200;
/// A record gives an assembly's size in one byte.
inline constexpr std::size_t max_assembly_bytes = 255;
inline constexpr serial::LineSettings default_line{115'200};

/// What an adapter adds to the Modbus tables: four slices of its inputs, then two of its outputs.
enum class Part { di, do_read, ai, ao_read, do_write, ao_write };
inline constexpr std::array<std::string_view, 6> part_names{"di",      "do_read", "ai",
                                                            "ao_read", "do",      "ao"};

constexpr bool is_output(std::size_t part) { return static_cast<Part>(part) >= Part::do_write; }

/// Some bytes of an assembly.
struct Slice {
  std::uint16_t bytes = 0;
  std::uint16_t offset = 0;

  bool operator==(const Slice&) const = default;
};

/// By `Part`.
using Slices = std::array<Slice, part_names.size()>;

struct Adapter {
  std::uint32_t address = 0;
  std::uint16_t input_instance = 0;
  std::uint16_t input_bytes = 0;
  std::uint16_t output_instance = 0;
  std::uint16_t output_bytes = 0;
  Slices slices{};

  bool operator==(const Adapter&) const = default;
};

struct AdapterRecord {
  /// From 0.
  std::size_t number = 0;
  Adapter adapter;
  std::size_t total = 0;
};

struct NetworkRecord {
  std::uint32_t address = 0;
  std::uint32_t mask = 0;
  std::uint32_t gateway = 0;
  std::uint8_t net_id = 0;
  serial::LineSettings line = default_line;
};

inline constexpr std::size_t network_record_bytes = 17;
inline constexpr std::size_t adapter_record_bytes = 22;

// A record is what follows the function code. Each error says what does not fit.

tl::expected<NetworkRecord, std::string> parse_network(Bytes record);
tl::expected<AdapterRecord, std::string> parse_adapter(Bytes record);
/// A baud rate or a parity that the box does not have is given as 0xFF.
Buffer encode(const NetworkRecord& record);
tl::expected<Buffer, std::string> encode(const AdapterRecord& record);

}  // namespace fieldmux::gw7473
