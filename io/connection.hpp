// A stream that opens itself, and again whenever it is lost: the one reconnect-with-back-off.
// See io/loop.hpp for the rules of ownership.
#pragma once

#include <optional>

#include "io/stream.hpp"
#include "io/timer.hpp"

namespace fieldmux::io {

/// Starts one try at opening. It calls `done` once, at once or in a later turn of the loop, unless
/// the returned object is destroyed first.
using Opener = std::function<std::shared_ptr<void>(std::function<void(Result<Descriptor>)> done)>;

class Connection : private Stream::Events {
 public:
  class Events {
   public:
    virtual void opened() = 0;
    virtual void received(Bytes data) = 0;
    virtual void drained() {}
    /// The stream has ended, or a try has failed. A stream that was of use is tried again at once,
    /// so what needs it may wait; otherwise there is a pause.
    virtual void lost(std::string_view cause, bool trying_at_once) = 0;

   protected:
    ~Events() = default;
  };

  Connection(Owner& owner, Events& events, Opener opener);
  virtual ~Connection() = default;

  /// Null while it is not open.
  Stream* stream() { return stream_ ? &*stream_ : nullptr; }
  /// False, with nothing sent, when it is not open or its send buffer is full.
  [[nodiscard]] bool send(Bytes data);
  /// Gives up the stream. `lost` is not called for it.
  void reopen();
  /// `Stream::peer_hung_up` of the last stream that was lost.
  bool peer_hung_up() const { return peer_hung_up_; }

 private:
  void open();
  void on_result(Result<Descriptor> result);
  bool schedule_retry();
  void received(Bytes data) override;
  void drained() override { events_.drained(); }
  void closed(std::string_view cause) override;

  Owner& owner_;
  Events& events_;
  Opener opener_;
  Backoff backoff_{100ms, 2s};
  Timer retry_;
  std::shared_ptr<void> attempt_;
  std::optional<Stream> stream_;
  TimePoint opened_at_;
  bool asked_ = false;
  bool answered_ = false;
  bool peer_hung_up_ = false;
};

}  // namespace fieldmux::io
