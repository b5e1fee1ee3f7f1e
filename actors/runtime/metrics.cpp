#include "actors/runtime/metrics.hpp"

#include <limits>
#include <mutex>

namespace fieldmux::actors {

using dataplane::Counter;
using dataplane::Gauge;
using dataplane::Histogram;
using Sample = MetricFamily::Sample;
using Type = MetricFamily::Type;

Age::Age() { since_.set(-std::numeric_limits<double>::infinity()); }

double Age::seconds() const {
  const double since = since_.value();
  return seconds_of(Clock::now().time_since_epoch()) - since;
}

class Metrics::Registry {
 public:
  /// `read(cell, sample)` fills in a sample from the series' cell.
  template <class Cell, class Read, class... Arguments>
  Cell& series(std::string_view name, std::string_view help, Type type, const Labels& labels,
               Read read, Arguments&&... arguments) {
    const std::lock_guard lock(mutex_);
    Family& family =
        families_.try_emplace(std::string(name), Family{std::string(help), type}).first->second;
    Series& found = family.series[labels];
    if (!found.cell) {
      const auto cell = std::make_shared<Cell>(std::forward<Arguments>(arguments)...);
      found.cell = cell;
      found.read = [read, cell](Sample& sample) { read(*cell, sample); };
    }
    found.retired = false;
    return *static_cast<Cell*>(found.cell.get());
  }

  void tell(const Labels& labels, const Facts& facts) {
    const std::lock_guard lock(mutex_);
    for (const auto& [name, words] : facts) {
      facts_[labels][name] = words;
    }
  }

  std::map<Labels, Facts> facts() {
    const std::lock_guard lock(mutex_);
    return facts_;
  }

  /// An empty name stands for all.
  void set_retired(std::string_view name, const Labels& labels, bool retired) {
    const std::lock_guard lock(mutex_);
    std::erase_if(facts_, [&](const auto& entry) {
      return retired && name.empty() && std::ranges::includes(entry.first, labels);
    });
    for (auto& family : families_) {
      for (auto& entry : family.second.series) {
        if ((name.empty() || name == family.first) && std::ranges::includes(entry.first, labels)) {
          entry.second.retired = retired;
        }
      }
    }
  }

  std::vector<MetricFamily> collect() {
    std::vector<MetricFamily> out;
    for (const Live& live : list_live()) {
      const auto& family = *live.family;
      if (out.empty() || out.back().name != family.first) {
        out.push_back({family.first, family.second.help, family.second.type});
      }
      live.series->second.read(out.back().samples.emplace_back(Sample{live.series->first}));
    }
    return out;
  }

 private:
  struct Series {
    std::shared_ptr<void> cell;
    std::function<void(Sample&)> read;
    bool retired = false;
  };
  struct Family {
    std::string help;
    Type type;
    std::map<Labels, Series> series;
  };
  /// Entries are never removed, and what a scrape reads of them never changes. So it holds the
  /// lock only to list them, and a loop that asks for a series never waits for a whole scrape.
  struct Live {
    const std::pair<const std::string, Family>* family;
    const std::pair<const Labels, Series>* series;
  };

  std::vector<Live> list_live() {
    const std::lock_guard lock(mutex_);
    std::vector<Live> live;
    for (const auto& family : families_) {
      for (const auto& entry : family.second.series) {
        if (!entry.second.retired) {
          live.push_back({&family, &entry});
        }
      }
    }
    return live;
  }

  std::mutex mutex_;
  std::map<std::string, Family> families_;
  std::map<Labels, Facts> facts_;
};

Metrics::Metrics() : registry_(std::make_shared<Registry>()) {}

Metrics Metrics::with(std::string label, std::string_view value) const {
  Metrics view = *this;
  view.labels_[std::move(label)] = value;
  return view;
}

Counter& Metrics::counter(std::string_view name, std::string_view help) const {
  return registry_->series<Counter>(name, help, Type::counter, labels_,
                                    [](const Counter& cell, Sample& sample) {
                                      sample.value = static_cast<double>(cell.value());
                                    });
}

Counter& Metrics::time_counter(std::string_view name, std::string_view help) const {
  return registry_->series<Counter>(name, help, Type::counter, labels_,
                                    [](const Counter& cell, Sample& sample) {
                                      sample.value = seconds_of(Duration(cell.value()));
                                    });
}

Gauge& Metrics::gauge(std::string_view name, std::string_view help) const {
  return registry_->series<Gauge>(
      name, help, Type::gauge, labels_,
      [](const Gauge& cell, Sample& sample) { sample.value = cell.value(); });
}

Histogram& Metrics::histogram(std::string_view name, std::string_view help) const {
  return registry_->series<Histogram>(
      name, help, Type::histogram, labels_,
      [](const Histogram& cell, Sample& sample) { sample.histogram = cell.totals(); });
}

Age& Metrics::age(std::string_view name, std::string_view help) const {
  return registry_->series<Age>(
      name, help, Type::gauge, labels_,
      [](const Age& cell, Sample& sample) { sample.value = cell.seconds(); });
}

void Metrics::probe(std::string_view name, std::string_view help,
                    std::function<double()> read) const {
  using Probe = std::function<double()>;
  registry_->series<Probe>(
      name, help, Type::gauge, labels_,
      [](const Probe& cell, Sample& sample) { sample.value = cell(); }, std::move(read));
}

void Metrics::tell(const Facts& facts) const { registry_->tell(labels_, facts); }

std::map<Labels, Facts> Metrics::collect_facts() const { return registry_->facts(); }

void Metrics::retire() const { retire({}); }
void Metrics::retire(std::string_view name) const { registry_->set_retired(name, labels_, true); }
void Metrics::revive() const { registry_->set_retired({}, labels_, false); }

std::vector<MetricFamily> Metrics::collect() const { return registry_->collect(); }

}  // namespace fieldmux::actors
