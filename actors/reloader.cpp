#include "actors/reloader.hpp"

#include <fmt/format.h>

#include "actors/endpoints.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/plant/shared_image.hpp"
#include "config/http.hpp"
#include "config/load.hpp"
#include "config/modbus_link.hpp"
#include "config/serial_port.hpp"
#include "config/state/source.hpp"
#include "io/log_format.hpp"
#include "io/service_manager.hpp"
#include "io/socket.hpp"
#include "io/tls.hpp"

namespace fieldmux::actors {
namespace {

using Loaded = tl::expected<Candidate, ReloadFailure>;

constexpr std::size_t max_waiting_reloads = 8;
/// Time for the answer to go out, before HTTP's own connections are closed.
constexpr Duration http_pause = 250ms;

/// Most causes of a failed start can be found without touching what runs.
io::Result<void> try_out(const config::Config& before, const config::Config& after) {
  if (after.client_loops != before.client_loops) {
    return tl::unexpected(std::string("a change of client_loops takes a restart"));
  }
  if (after.field_priority != before.field_priority || after.field_cpu != before.field_cpu) {
    return tl::unexpected(std::string("a change of field_priority or field_cpu takes a restart"));
  }
  for (const HostPort& address : after.tcp_addresses) {
    if (std::ranges::count(before.tcp_addresses, address) > 0) {
      continue;
    }
    // A port that it holds cannot be tried, but the new address can.
    const bool is_held =
        std::ranges::count(before.tcp_addresses, address.port, &HostPort::port) > 0;
    if (const auto socket = io::listen_on(is_held ? HostPort{address.host, 0} : address); !socket) {
      return tl::unexpected(socket.error());
    }
  }
  if (after.http && after.http->tls) {
    return io::tls_server_context(after.http->tls->certificate, after.http->tls->key)
        .map([](const io::TlsContext&) {});
  }
  return {};
}

Loaded load_and_keep(const decltype(Reload::load)& load, const config::Config& before) {
  return load(before).and_then([&](Candidate candidate) -> Loaded {
    const auto kept = try_out(before, candidate.config).and_then([&] {
      return candidate.keep ? candidate.keep(candidate.config) : io::Result<void>{};
    });
    return kept ? Loaded(std::move(candidate)) : tl::unexpected(ReloadFailure{kept.error()});
  });
}

/// A remote setting changes a part while it runs, but nothing makes it read a file again.
bool is_unchanged(const std::string& part, const config::Config& at_start,
                  const config::Config& before, const config::Config& after) {
  const std::string name = part.substr(part.find(' ') + 1);
  if (after.modbus_devices.contains(name)) {
    return after.modbus_devices.at(name)->link == at_start.modbus_devices.at(name)->link;
  }
  const config::Fingerprint& wanted = after.fingerprints.at(part);
  // HTTP runs on as it was, when it cannot start as the configuration has it.
  const config::Config& running = part == "http" ? at_start : before;
  return running.fingerprints.contains(part) &&
         wanted.settings == running.fingerprints.at(part).settings &&
         wanted.files == at_start.fingerprints.at(part).files;
}

const config::Image& image_or_none(const config::Config& config, const std::string& name) {
  static const config::Image none;
  const auto found = config.images.find(name);
  return found == config.images.end() ? none : found->second;
}

std::string listed(const Names& names) {
  return names.empty() ? "nothing" : fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace

Reload reload_file() {
  const auto load = [](const config::Config& running) -> Loaded {
    if (running.source->file().empty()) {
      return tl::unexpected(ReloadFailure{"this gateway has no configuration file"});
    }
    auto config = config::load_file(running.source->file());
    if (!config) {
      return tl::unexpected(ReloadFailure{"the configuration has mistakes", config.error()});
    }
    return Candidate{std::move(*config)};
  };
  return {load, true};
}

void apply_log_settings(const config::Config& config) {
  io::set_log_level(static_cast<io::LogLevel>(config.log_level));
  io::set_log_format(static_cast<io::LogFormat>(config.log_format));
}

Reloader::Reloader(Context& context, Plant& plant, RunningParts& parts)
    : context_(context),
      plant_(plant),
      parts_(parts),
      saver_(context, plant.metrics()),
      file_runs_(plant.metrics().gauge("fieldmux_config_reload_ok",
                                       "0 from a failed reload of the file to the next good one.")),
      outcomes_(plant.metrics().counters("fieldmux_config_reloads_total",
                                         "Tries to replace the configuration.", "outcome",
                                         std::array{"applied", "refused"})),
      http_timer_(context, [this] { replace_http(); }) {
  file_runs_.set(true);
  start_saving();
}

void Reloader::on(Reload& reload) {
  if (closed_ || waiting_.size() == max_waiting_reloads) {
    return reload.promise.keep(
        {ReloadFailure{closed_ ? "the gateway is stopping" : "too many reloads are waiting"}});
  }
  waiting_.push_back(std::move(reload));
  if (waiting_.size() == 1) {
    io::notify_service_manager("RELOADING=1");
    begin_next();
  }
}

void Reloader::close(std::function<void()> done) {
  closed_ = std::move(done);
  if (waiting_.empty()) {
    closed_();
  }
}

void Reloader::start_saving() {
  const Child child = plant_.shared<SettingsStore>({}).child(plant_);
  saver_.add(child.name, child.start);
}

void Reloader::begin_next() {
  saver_.remove_all([this] {
    before_ = plant_.config();
    loading_.emplace(
        context_,
        [load = waiting_.front().load, before = before_]() -> Loaded {
          try {
            return load_and_keep(load, *before);
          } catch (const std::exception& error) {
            return tl::unexpected(ReloadFailure{error.what()});
          }
        },
        [this](Loaded loaded) { stop_changed(std::move(loaded)); });
  });
}

void Reloader::stop_changed(Loaded loaded) {
  leaving_.clear();
  arriving_.clear();
  failure_.reset();
  http_changes_ = false;
  if (!loaded) {
    failure_ = loaded.error();
    return report();
  }
  undo_ = std::move(loaded->undo);
  replaces_file_ = loaded->replaces_file;
  after_ = std::make_shared<const config::Config>(std::move(loaded->config));
  arriving_ = part_names(*after_);
  for (const std::string& name : parts_.names()) {
    if (arriving_.contains(name) &&
        is_unchanged(name, *parts_.config_of(name), *before_, *after_)) {
      arriving_.erase(name);
    } else {
      leaving_.insert(name);
    }
  }
  http_changes_ = leaving_.erase("http") + arriving_.erase("http") > 0;
  parts_.stop(leaving_, [this] { prepare_arriving(); });
}

void Reloader::prepare_arriving() {
  for (const auto& [name, image] : after_->images) {
    plant_.shared<SharedImage>(name).make_room(image);
  }
  plant_.set_config(after_);
  auto parts = prepare_parts(plant_, after_, arriving_);
  plant_.set_config(before_);
  if (!parts) {
    return turn_back(parts.error());
  }
  prepared_ = std::move(*parts);
  tell_scan_lists(after_, &Reloader::switch_over);
}

void Reloader::switch_over() {
  plant_.set_config(after_);
  for (const auto& [name, image] : after_->images) {
    plant_.shared<SharedImage>(name).change(image_or_none(*before_, name), image);
  }
  for (const auto& [name, image] : before_->images) {
    if (!after_->images.contains(name)) {
      plant_.shared<SharedImage>(name).change(image, {});
      plant_.metrics().with("image", name).retire();
    }
  }
  for (const auto& port : before_->serial_ports) {
    const auto kept = after_->serial_ports.find(port.first);
    if (kept == after_->serial_ports.end() || kept->second->use == config::PortUse::none) {
      plant_.metrics().with("port", port.first).retire();
    }
  }
  apply_log_settings(*after_);
  tell_scan_lists(nullptr, &Reloader::start_prepared);
}

void Reloader::turn_back(const std::string& cause) {
  failure_ = ReloadFailure{cause};
  http_changes_ = false;
  // One by one, so that a port that was lost meanwhile costs only its own part.
  for (const std::string& name : leaving_) {
    if (const auto part = prepare_parts(plant_, before_, {name})) {
      prepared_.insert(prepared_.end(), part->begin(), part->end());
    } else {
      failure_->words += "\nand as it was, it cannot start either: " + part.error();
    }
  }
  undoing_.emplace(
      context_,
      [undo = undo_] {
        if (undo) {
          undo();
        }
        return true;
      },
      [this](bool) { tell_scan_lists(nullptr, &Reloader::start_prepared); });
}

void Reloader::tell_scan_lists(const ConfigPointer& coming, void (Reloader::*then)()) {
  after_followers_ = then;
  const Names running = parts_.names();
  const auto self = context_.self<Inbox<SettingsFollowed>>();
  const ConfigPointer config = plant_.config();
  followers_ = 1;
  self.send(SettingsFollowed{});
  for (const auto& endpoint : config->endpoints) {
    if (running.contains(endpoint->name) && !endpoint->followed_keys().empty()) {
      ++followers_;
      follow_settings(plant_, *endpoint, {{self, {}}, coming});
    }
  }
}

void Reloader::on(SettingsFollowed& /*followed*/) {
  if (--followers_ == 0) {
    (this->*after_followers_)();
  }
}

void Reloader::start_prepared() {
  parts_.start(std::exchange(prepared_, {}));
  report();
}

void Reloader::report() {
  const Reload& reload = waiting_.front();
  const io::Log log("reload");
  outcomes_[failure_ ? 1 : 0]->add();
  if (reload.of_file || (!failure_ && replaces_file_)) {
    file_runs_.set(!failure_);
  }
  if (failure_) {
    log.error("refused, and the old configuration runs on: {}", failure_->words);
    for (const config::Problem& problem : failure_->problems) {
      log.error("{}:{}:{}: {}",
                problem.file.empty() ? before_->source->file().string() : problem.file,
                problem.position.line, problem.position.column, problem.words);
    }
    reload.promise.keep({failure_});
    return end();
  }
  if (http_changes_ && before_->http) {
    leaving_.insert("http");
  }
  if (http_changes_ && after_->http) {
    arriving_.insert("http");
  }
  log.info("applied; stopped {}; started {}", listed(leaving_), listed(arriving_));
  reload.promise.keep(
      {std::nullopt, {arriving_.begin(), arriving_.end()}, {leaving_.begin(), leaving_.end()}});
  http_changes_ ? http_timer_.set_after(http_pause) : end();
}

void Reloader::replace_http() {
  const ConfigPointer old = parts_.names().contains("http") ? parts_.config_of("http") : nullptr;
  parts_.stop({"http"}, [this, old] {
    auto parts = prepare_parts(plant_, after_, {"http"});
    if (!parts) {
      io::Log("reload").error("HTTP stays as it was: {}", parts.error());
      file_runs_.set(false);
      parts = old ? prepare_parts(plant_, old, {"http"}) : parts;
    }
    parts_.start(parts.value_or(std::vector<Part>{}));
    end();
  });
}

void Reloader::end() {
  before_.reset();
  after_.reset();
  undo_ = {};
  undoing_.reset();
  loading_.reset();
  start_saving();
  waiting_.pop_front();
  if (closed_) {
    waiting_.clear();
    closed_();
  } else if (waiting_.empty()) {
    io::notify_service_manager("READY=1");
  } else {
    begin_next();
  }
}

}  // namespace fieldmux::actors
