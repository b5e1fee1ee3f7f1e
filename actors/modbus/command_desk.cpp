#include "actors/modbus/command_desk.hpp"

#include <deque>

#include "actors/plant/settings_store.hpp"
#include "actors/runtime/actor.hpp"
#include "config/load.hpp"

namespace fieldmux::actors {
namespace {

using modbus::Exception;

constexpr std::size_t max_waiting_commands = 64;
/// Only a disk that hangs makes a command take this long.
constexpr Duration patience = 30s;
/// The standard's code for "accepted, but it will take a while".
constexpr Exception in_progress{0x05};

enum class Outcome { done, refused, failed };

class Desk {
 public:
  using Handle = Inbox<ModbusRequest, ModbusCancel, FollowLink, SettingsSaved, SettingsFollowed>;

  Desk(Context& context, Plant& plant, const std::string& name, Decide decide)
      : context_(context),
        store_(plant.shared<SettingsStore>({})),
        decide_(std::move(decide)),
        outcomes_(plant.metrics()
                      .with("endpoint", name)
                      .counters("fieldmux_profile_commands_total",
                                "A box's commands over Modbus, by how they ended.", "outcome",
                                std::array{"done", "refused", "failed"})),
        overdue_(context, [this] { give_up_waiting(); }) {}

  void on(ModbusRequest& request) {
    if (waiting_.size() == max_waiting_commands || (order_ && !overdue_.pending())) {
      return fail(request, Outcome::failed, Exception::busy);
    }
    waiting_.push_back(std::move(request));
    begin_next();
  }

  /// A command that has begun is finished all the same.
  void on(ModbusCancel& cancel) {
    std::erase_if(waiting_, [&](const ModbusRequest& request) {
      return request.submission.source == cancel.source;
    });
  }

  /// A desk is never down.
  void on(FollowLink& /*message*/) {}

  void on(SettingsSaved& saved) {
    if (saved.config) {
      return apply();
    }
    const bool is_sound = config::try_changes(*store_.current(), order_->changes).has_value();
    context_.log().warning("{} has changed nothing: {}", order_->name, saved.config.error());
    fail(active_, is_sound ? Outcome::failed : Outcome::refused,
         is_sound ? Exception::device_failure : Exception::illegal_value);
    order_.reset();
    begin_next();
  }

  /// An endpoint that was not running starts from what has been saved.
  void on(SettingsFollowed& /*message*/) {
    finish();
    begin_next();
  }

 private:
  static void answer(const ModbusRequest& request, Buffer pdu) {
    const modbus::Submission& asked = request.submission;
    request.promise.keep(
        {{asked.source, asked.tag, asked.unit, modbus::Outcome::replied, std::move(pdu)}});
  }

  static void answer(const ModbusRequest& request, Exception exception) {
    Buffer pdu;
    append_exception(pdu, request.submission.pdu[0], exception);
    answer(request, std::move(pdu));
  }

  void count(Outcome outcome) { outcomes_[static_cast<std::size_t>(outcome)]->add(); }

  void fail(const ModbusRequest& request, Outcome outcome, Exception exception) {
    count(outcome);
    answer(request, exception);
  }

  void begin_next() {
    while (!order_ && !waiting_.empty()) {
      active_ = std::move(waiting_.front());
      waiting_.pop_front();
      Decision decision = decide_(*store_.current(), active_.submission);
      if (!decision) {
        context_.log().warning("refused a command: {}", decision.error().words);
        fail(active_, Outcome::refused, decision.error().exception);
      } else if (decision->name.empty()) {
        answer(active_, std::move(decision->reply));
      } else {
        begin(std::move(*decision));
      }
    }
  }

  void begin(Order order) {
    order_ = std::move(order);
    overdue_.set_after(patience);
    if (order_->changes.empty()) {
      apply();
    } else {
      store_.save(order_->changes, context_.self<Inbox<SettingsSaved>>());
    }
  }

  /// A promise that nobody takes answers by itself.
  void apply() {
    const Promise<SettingsFollowed> promise(context_.self<Inbox<SettingsFollowed>>(), {});
    if (order_->apply) {
      order_->apply(promise);
    }
  }

  void finish() {
    context_.log().info("{}", order_->name);
    count(Outcome::done);
    if (order_->conclude) {
      order_->conclude();
    }
    if (order_->reply.empty()) {
      active_.promise.waive();
    } else {
      answer(active_, std::move(order_->reply));
    }
    order_.reset();
  }

  void give_up_waiting() {
    if (!order_) {
      return;
    }
    context_.log().error("{} is not done after {} s", order_->name, seconds_of(patience));
    answer(active_, in_progress);
    for (; !waiting_.empty(); waiting_.pop_front()) {
      fail(waiting_.front(), Outcome::failed, Exception::busy);
    }
  }

  Context& context_;
  SettingsStore& store_;
  Decide decide_;
  std::vector<dataplane::Counter*> outcomes_;
  std::deque<ModbusRequest> waiting_;
  ModbusRequest active_;
  /// That of `active_`, while it is under way.
  std::optional<Order> order_;
  io::Timer overdue_;
};

}  // namespace

Child CommandDesk::child(Decide decide) {
  const std::string title = name_ + " commands";
  return Child{title, [this, given = std::move(decide),
                       site = plant_.site(plant_.runtime().control_loop(), title)] {
                 return address_.set(spawn<Desk>(site, std::ref(plant_), name_, given));
               }};
}

}  // namespace fieldmux::actors
