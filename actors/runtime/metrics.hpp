// The names and labels of all figures. Any thread may use it.
//
// Asking for a series takes a lock, so a role does it when it starts and keeps the reference. The
// same name and labels give the same series, which therefore outlives a restart.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "dataplane/counters.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::actors {

using Labels = std::map<std::string, std::string>;

/// What people want to know of a thing and no number can say, such as its last error.
using Facts = std::map<std::string, std::string>;

/// The values of all series of one name at one moment.
struct MetricFamily {
  enum class Type { counter, gauge, histogram };
  struct Sample {
    Labels labels;
    double value = 0;
    dataplane::Histogram::Totals histogram;
  };

  std::string name;
  std::string help;
  Type type{};
  std::vector<Sample> samples;
};

/// The time since something last happened; infinite until it first does.
class Age {
 public:
  Age();
  void renew(TimePoint now) { since_.set(seconds_of(now.time_since_epoch())); }
  double seconds() const;

 private:
  dataplane::Gauge since_;
};

/// A registry, and the labels that this view of it adds.
class Metrics {
 public:
  /// Makes a new, empty registry.
  Metrics();

  Metrics with(std::string label, std::string_view value) const;

  dataplane::Counter& counter(std::string_view name, std::string_view help) const;
  /// Counts nanoseconds, and shows seconds.
  dataplane::Counter& time_counter(std::string_view name, std::string_view help) const;
  dataplane::Gauge& gauge(std::string_view name, std::string_view help) const;
  dataplane::Histogram& histogram(std::string_view name, std::string_view help) const;
  Age& age(std::string_view name, std::string_view help) const;
  /// A gauge that a scrape works out, on its own thread.
  void probe(std::string_view name, std::string_view help, std::function<double()> read) const;

  /// One counter for each of `values` of `label`, in their order.
  template <class Values>
  std::vector<dataplane::Counter*> counters(std::string_view name, std::string_view help,
                                            const std::string& label, const Values& values) const {
    std::vector<dataplane::Counter*> all;
    all.reserve(values.size());
    for (const std::string_view value : values) {
      all.push_back(&with(label, value).counter(name, help));
    }
    return all;
  }

  /// Sets some facts of the thing that has this view's labels. The API shows them; Prometheus does
  /// not. It takes the lock, so it is for changes of state, not for each message.
  void tell(const Facts& facts) const;

  /// Leaves the series that have this view's labels out of scrapes, until they are asked for again,
  /// and forgets their facts.
  void retire() const;
  /// The same for the series of one name only.
  void retire(std::string_view name) const;
  /// Shows them again, for an owner that has kept its references.
  void revive() const;

  std::vector<MetricFamily> collect() const;
  std::map<Labels, Facts> collect_facts() const;

 private:
  class Registry;

  std::shared_ptr<Registry> registry_;
  Labels labels_;
};

/// One gauge for each state of something, of which exactly one is 1.
class StateGauge {
 public:
  template <class Names>
  StateGauge(const Metrics& metrics, std::string_view name, std::string_view help,
             const Names& states) {
    for (const std::string_view state : states) {
      gauges_.push_back(&metrics.with("state", state).gauge(name, help));
    }
    set(0);
  }

  template <class State>
  void set(State state) {
    for (std::size_t index = 0; index < gauges_.size(); ++index) {
      gauges_[index]->set(index == static_cast<std::size_t>(state));
    }
  }

 private:
  std::vector<dataplane::Gauge*> gauges_;
};

}  // namespace fieldmux::actors
