// Where the commands of one `modbus_client` meet the profiles that show them to a controller. It
// belongs to the field loop, where the client's devices run; only `read_codes` is for any thread.
#pragma once

#include <list>

#include "actors/plant/shared_image.hpp"
#include "config/endpoints/modbus_client.hpp"

namespace fieldmux::actors {

/// Get it with `Plant::shared`, by the client's name. Commands are named by their place in its
/// list.
class CommandBoard {
 public:
  /// Calls `changed` after a command's status has changed or it has failed again. Not to be
  /// destroyed from inside such a call.
  class Watch {
   public:
    Watch(Context& context, CommandBoard& board, std::function<void(std::size_t command)> changed)
        : context_(context),
          changed_(std::move(changed)),
          watches_(board.watches_),
          entry_(watches_.insert(watches_.end(), this)) {}
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;
    ~Watch() { watches_.erase(entry_); }

   private:
    friend class CommandBoard;

    Context& context_;
    std::function<void(std::size_t)> changed_;
    std::list<Watch*>& watches_;
    std::list<Watch*>::iterator entry_;
  };

  /// When the client is prepared, on any thread: neither it nor a profile runs then.
  void reset(const config::ModbusClient& client, SharedImage& image);

  /// Their failures are counted from `reset`, whatever has restarted since.
  std::span<const modbus::CommandStatus> statuses() const { return statuses_; }
  void post(std::size_t command, modbus::CommandStatus status, std::uint64_t new_failures);
  /// Any thread. One `profiles::CommandCode` for each command as of one moment, and then zeros.
  void read_codes(MutableBytes codes) const;

  /// How long a link stays quiet after each of the client's exchanges.
  Duration silence() const { return silence_; }
  void set_silence(Duration silence) { silence_ = silence; }

 private:
  void write_code(dataplane::Snapshot& codes, std::size_t command) const;

  const config::ModbusClient* client_ = nullptr;
  SharedImage* image_ = nullptr;
  std::vector<modbus::CommandStatus> statuses_;
  std::optional<dataplane::Area> codes_;
  std::list<Watch*> watches_;
  Duration silence_{};
};

}  // namespace fieldmux::actors
