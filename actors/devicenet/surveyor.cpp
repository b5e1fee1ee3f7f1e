#include "actors/devicenet/surveyor.hpp"

#include <deque>
#include <set>

#include "actors/can/bus.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::actors {
namespace {

using devicenet::FaultKind;
using devicenet::MacId;
using devicenet::NodeState;

/// About what one node's questions take at 125 kbit/s, so that one node is asked at a time and the
/// master's polls hardly wait. The timeouts of absent nodes overlap.
constexpr Duration visit_spacing = 60ms;
constexpr std::size_t max_waiting_requests = 16;

/// How long a survey waits to hear what the master makes of a listed node. Two tries fit.
constexpr Duration patience_for_listed = 10s;

/// Null for a node that the master leaves alone.
const devicenet::NodeStatus* find_started(const MasterStatus& master, MacId mac) {
  const auto node = master.nodes.find(mac);
  return node != master.nodes.end() && node->second.state != NodeState::stopped ? &node->second
                                                                                : nullptr;
}

/// Whether the master runs the node or is looking for it. One that it has found and cannot run is
/// open to visits.
bool is_run_by(const MasterStatus& master, MacId mac) {
  const devicenet::NodeStatus* status = find_started(master, mac);
  if (status == nullptr || status->state != NodeState::connecting) {
    return status != nullptr;
  }
  const FaultKind fault = status->fault.kind;
  return fault != FaultKind::refused && fault != FaultKind::wrong_key &&
         fault != FaultKind::wrong_size && fault != FaultKind::other_master;
}

class Surveyor : private devicenet::Link, private CanPort::Events {
 public:
  using Handle = Inbox<StartSurvey, ExplicitRequest>;

  Surveyor(Context& context, Plant& plant, const config::DeviceNetMaster& settings)
      : context_(context),
        bus_(plant.shared<CanBus>(settings.member.bus)),
        master_(plant.shared<LatestMasterStatus>(settings.name)),
        latest_(plant.shared<LatestSurvey>(settings.name)),
        turns_(plant.shared<VisitTurns>(settings.name)),
        timer_(context, [this] { advance(); }) {}

  /// A device frees what a visit has left open within ten seconds.
  ~Surveyor() override {
    turns_.visited.reset();
    end_survey("the master has stopped");
  }

  void on(StartSurvey& start) {
    if (!survey_.running) {
      survey_ = {.running = true};
      for (std::uint8_t mac = 0; mac <= devicenet::max_mac; ++mac) {
        pending_.insert(MacId{mac});
      }
      pending_.erase(master_.get().mac);
      next_visit_at_ = Clock::now();
      patient_until_ = next_visit_at_ + patience_for_listed;
      advance();
    }
    start.promise.keep({});
  }

  /// A request that is dropped here is answered by its promise.
  void on(ExplicitRequest& request) {
    if (requests_.size() == max_waiting_requests) {
      return request.promise.keep(
          {request.tag, tl::unexpected(devicenet::RequestError::queue_full)});
    }
    const TimePoint deadline = Clock::now() + request.timeout;
    requests_.push_back({std::move(request), deadline});
    advance();
  }

 private:
  struct Waiting {
    ExplicitRequest request;
    TimePoint deadline;
  };

  void advance() {
    const TimePoint now = Clock::now();
    const MasterStatus master = master_.get();
    give_way_to(master);
    if (master.address == devicenet::AddressState::online) {
      begin_requests(master, now);
      continue_survey(master, now);
    }
    TimePoint next = never;
    if (!pending_.empty() || !requests_.empty()) {
      next = next_visit_at_ > now ? next_visit_at_ : now + visit_spacing;
    }
    turns_.visited.reset();
    for (auto& entry : visits_) {
      turns_.visited.set(entry.first.value);
      entry.second.advance(now);
      // One that is over is cleared away in the next turn, and so makes way for what waits.
      next = std::min(next, entry.second.is_over() ? now : entry.second.deadline());
    }
    if (visits_.empty() && !survey_.running) {
      port_.reset();
    }
    latest_.set(survey_);
    timer_.set(next);
  }

  /// Nothing more is said to a node that the master has begun to run, or once it is off the bus.
  void give_way_to(const MasterStatus& master) {
    if (master.address != devicenet::AddressState::online) {
      visits_.clear();
      requests_.clear();
      pending_.clear();
      surveying_.clear();
      return end_survey("the master is not online on its bus");
    }
    std::erase_if(visits_, [&](const auto& entry) {
      const bool is_taken = is_run_by(master, entry.first);
      if (is_taken && surveying_.erase(entry.first) > 0) {
        pending_.insert(entry.first);
      }
      return is_taken || entry.second.is_over();
    });
  }

  bool is_free(const MasterStatus& master, MacId mac, TimePoint now) const {
    return !visits_.contains(mac) && !is_run_by(master, mac) &&
           (find_started(master, mac) == nullptr || now < turns_.rests_until.at(mac.value));
  }

  void begin_requests(const MasterStatus& master, TimePoint now) {
    std::erase_if(requests_, [&](const Waiting& waiting) {
      const ExplicitRequest& request = waiting.request;
      if (request.mac == master.mac || is_run_by(master, request.mac) || now >= waiting.deadline) {
        return true;
      }
      if (!is_free(master, request.mac, now)) {
        return false;
      }
      visit(master, request.mac)
          .request({request.service, request.path, request.data}, waiting.deadline,
                   [tag = request.tag, promise = request.promise](const auto& result) {
                     promise.keep({tag, result});
                   });
      return true;
    });
  }

  void continue_survey(const MasterStatus& master, TimePoint now) {
    std::erase_if(pending_, [&](MacId mac) {
      const devicenet::NodeStatus* status = find_started(master, mac);
      if (status != nullptr && (exchanges_io(status->state) ||
                                status->fault.kind == FaultKind::absent || now >= patient_until_)) {
        note_listed(*status, mac);
        return true;
      }
      if (now < next_visit_at_ || !is_free(master, mac, now)) {
        return false;
      }
      next_visit_at_ = now + visit_spacing;
      surveying_.insert(mac);
      const devicenet::Fault known = status != nullptr ? status->fault : devicenet::Fault{};
      visit(master, mac).survey([this, mac, known](devicenet::Sighting sighting) {
        if (sighting.fault.kind == FaultKind::none) {
          sighting.fault = known;
        }
        note(mac, sighting);
      });
      return true;
    });
  }

  devicenet::Visit& visit(const MasterStatus& master, MacId mac) {
    if (!port_) {
      port_.emplace(context_, bus_, static_cast<CanPort::Events&>(*this));
    }
    return visits_.try_emplace(mac, static_cast<Link&>(*this), master.mac, mac).first->second;
  }

  void note_listed(const devicenet::NodeStatus& status, MacId mac) {
    const bool is_silent = !exchanges_io(status.state) &&
                           (status.fault.kind == FaultKind::timed_out ||
                            (!status.identity && (status.fault.kind == FaultKind::none ||
                                                  status.fault.kind == FaultKind::bus_lost)));
    // A node that is being started again still has the fault of its absence.
    const bool is_back = exchanges_io(status.state) && status.fault.kind == FaultKind::absent;
    const devicenet::Fault fault = is_back ? devicenet::Fault{} : status.fault;
    note(mac, {is_silent ? devicenet::Fault{FaultKind::absent} : fault, status.identity,
               status.connections});
  }

  void note(MacId mac, const devicenet::Sighting& sighting) {
    surveying_.erase(mac);
    if (sighting.fault.kind != FaultKind::absent) {
      survey_.found[mac] = sighting;
    }
    if (++survey_.done == devicenet::max_mac) {
      end_survey("");
    }
  }

  void end_survey(const char* failure) {
    if (std::exchange(survey_.running, false)) {
      survey_.failure = failure;
      latest_.set(survey_);
    }
  }

  void frame_received(const can::Frame& frame, TimePoint /*at*/) override {
    const auto mac = devicenet::mac_of(frame);
    if (mac && visits_.contains(*mac)) {
      give_way_to(master_.get());
      if (const auto found = visits_.find(*mac); found != visits_.end()) {
        found->second.receive(frame, Clock::now());
      }
      timer_.set(Clock::now());
    }
  }

  void bus_changed(const can::BusStatus& /*status*/) override {}
  void caught_up() override {}
  void send(const can::Frame& frame) override { port_->send(frame); }
  void discarded(devicenet::BadInput /*kind*/) override {}

  Context& context_;
  CanBus& bus_;
  const LatestMasterStatus& master_;
  LatestSurvey& latest_;
  VisitTurns& turns_;
  Survey survey_;
  /// What the survey has neither noted nor begun to visit.
  std::set<MacId> pending_;
  TimePoint patient_until_;
  TimePoint next_visit_at_;
  /// The visits that are the survey's.
  std::set<MacId> surveying_;
  std::deque<Waiting> requests_;
  /// Only while there is work, so that it costs the bus nothing otherwise.
  std::optional<CanPort> port_;
  std::map<MacId, devicenet::Visit> visits_;
  io::Timer timer_;
};

}  // namespace

Child prepare_surveyor(Plant& plant, const config::DeviceNetMaster& settings) {
  const std::string title = settings.name + ": scan";
  return {title, [&plant, &settings, site = plant.field_site(title)] {
            return plant.shared<SurveyorAddress>(settings.name)
                .set(spawn<Surveyor>(site, std::ref(plant), std::cref(settings)));
          }};
}

}  // namespace fieldmux::actors
