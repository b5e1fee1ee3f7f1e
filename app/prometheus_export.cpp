#include "app/prometheus_export.hpp"

#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <ctime>
#include <filesystem>
#include <fstream>
#include <limits>

#include "protocols/core/version.hpp"

namespace fieldmux::app {
namespace {

using actors::MetricFamily;
using dataplane::Histogram;

const double started_at =
    std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count();

std::vector<MetricFamily> process_families() {
  constexpr auto gauge = MetricFamily::Type::gauge;
  std::vector<MetricFamily> families{
      {"fieldmux_build_info", "The release.", gauge, {{{{"version", std::string(version)}}, 1}}},
      {"process_start_time_seconds", "When the process started.", gauge, {{{}, started_at}}},
      {"process_cpu_seconds_total",
       "Processor time used.",
       MetricFamily::Type::counter,
       {{{}, static_cast<double>(std::clock()) / CLOCKS_PER_SEC}}}};
  // These two need a descriptor, and are left out when there is none to be had.
  if (double size = 0, pages = 0; std::ifstream("/proc/self/statm") >> size >> pages) {
    const double bytes = pages * static_cast<double>(::sysconf(_SC_PAGESIZE));
    families.push_back({"process_resident_memory_bytes", "Memory in use.", gauge, {{{}, bytes}}});
  }
  std::error_code error;
  if (const std::filesystem::directory_iterator files("/proc/self/fd", error); !error) {
    const auto count = static_cast<double>(std::distance(files, {}));
    families.push_back({"process_open_fds", "Open file descriptors.", gauge, {{{}, count}}});
  }
  return families;
}

prometheus::ClientMetric::Histogram cumulative(const Histogram::Totals& totals) {
  prometheus::ClientMetric::Histogram out;
  out.sample_sum = seconds_of(totals.sum);
  for (std::size_t index = 0; index < totals.buckets.size(); ++index) {
    out.sample_count += totals.buckets[index];
    const double bound = index < Histogram::bounds_us.size()
                             ? static_cast<double>(Histogram::bounds_us[index]) / 1e6
                             : std::numeric_limits<double>::infinity();
    out.bucket.push_back({out.sample_count, bound});
  }
  return out;
}

prometheus::MetricFamily convert(const MetricFamily& family) {
  constexpr std::array types{prometheus::MetricType::Counter, prometheus::MetricType::Gauge,
                             prometheus::MetricType::Histogram};
  prometheus::MetricFamily out{family.name, family.help,
                               types[static_cast<std::size_t>(family.type)]};
  for (const MetricFamily::Sample& sample : family.samples) {
    prometheus::ClientMetric& metric = out.metric.emplace_back();
    for (const auto& label : sample.labels) {
      metric.label.push_back({label.first, label.second});
    }
    metric.counter.value = sample.value;
    metric.gauge.value = sample.value;
    if (family.type == MetricFamily::Type::histogram) {
      metric.histogram = cumulative(sample.histogram);
    }
  }
  return out;
}

/// prometheus-cpp's own histogram takes a lock, so the loops count for themselves, and this
/// presents their counts.
class LoopFigures : public prometheus::Collectable {
 public:
  explicit LoopFigures(std::vector<MetricFamily> families) : families_(std::move(families)) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    std::vector<prometheus::MetricFamily> out;
    std::ranges::transform(families_, std::back_inserter(out), convert);
    std::ranges::transform(process_families(), std::back_inserter(out), convert);
    return out;
  }

 private:
  std::vector<MetricFamily> families_;
};

}  // namespace

std::string prometheus_text(std::vector<MetricFamily> families) {
  return prometheus::TextSerializer().Serialize(LoopFigures(std::move(families)).Collect());
}

}  // namespace fieldmux::app
