// Lines as the files that other tools read.
#pragma once

#include <vector>

#include "protocols/trace/line.hpp"

namespace fieldmux::trace {

/// One section, with an interface for each of `sources`. Lines of other sources are left out.
///
/// CAN frames are in SocketCAN's format. The rest are Wireshark's exported PDUs, which name their
/// dissector and their addresses, so no TCP segment is made up.
Buffer pcapng(const std::vector<Source>& sources, const std::vector<const Line*>& lines);

/// How many bytes of such a file come before its first packet.
std::size_t pcapng_header_bytes(Bytes file);

/// As `candump -l` writes it, with the bus's name for the interface. The lines must be CAN frames.
std::string candump(const std::vector<const Line*>& lines);

}  // namespace fieldmux::trace
