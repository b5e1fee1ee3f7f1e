// What one client of `fieldmux bench` says in one protocol, and how it judges what comes back.
// It does no I/O, and belongs to the thread of its `Crowd`.
#pragma once

#include <functional>
#include <memory>

#include "app/bench/options.hpp"
#include "io/descriptor.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::app {

/// Tells a client's outstanding requests apart.
using Tag = std::uint16_t;

enum class Failure { refused, wrong, timed_out, disconnected, unsent };

class Conversation {
 public:
  /// Clients are named by their number in the crowd.
  class Host {
   public:
    /// Whether that request is a write. Nothing when it is not outstanding.
    virtual std::optional<bool> is_write(std::size_t client, Tag tag) const = 0;
    /// Each ends an outstanding request.
    virtual void answered(std::size_t client, Tag tag) = 0;
    virtual void failed(std::size_t client, Tag tag, Failure kind, const std::string& words) = 0;
    /// The stream makes no sense any more, so the client is closed.
    virtual void broken(std::size_t client, const std::string& words) = 0;
    /// A CAN frame, whoever sent it.
    virtual void heard(std::size_t client) = 0;

   protected:
    ~Host() = default;
  };

  virtual ~Conversation() = default;

  /// Called again and again until every client is ready.
  virtual void greet(Buffer& /*out*/) {}
  virtual bool is_ready() const { return true; }
  virtual bool asks() const { return true; }
  /// Appends a request, which writes `data` unless that is empty.
  virtual void ask(Tag tag, Bytes data, Buffer& out) = 0;
  /// The next bytes of the stream, cut anywhere.
  virtual void take(Bytes input) = 0;
};

using Converse = std::function<std::unique_ptr<Conversation>(Conversation::Host&, std::size_t)>;

/// The data of a run.
struct Values {
  /// Writes take these in turn.
  std::vector<Buffer> written;
  /// What a read must give, repeated to its length. Empty for anything.
  Buffer pattern;

  /// Words for the first byte of `read` that breaks the pattern.
  std::optional<std::string> mismatch(Bytes read) const;
};

// Each gives the mistake in the options, if there is one. The arguments must outlive the result.
io::Result<Converse> modbus_conversations(const BenchOptions& options, const Values& values);
io::Result<Converse> enip_conversations(const BenchOptions& options, const Values& values);
io::Result<Converse> can_conversations(const BenchOptions& options);

}  // namespace fieldmux::app
