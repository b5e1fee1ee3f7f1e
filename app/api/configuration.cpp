// The routes that show, check and replace the configuration, and that edit a list of devices.
#include "actors/gateway.hpp"
#include "app/api/api.hpp"
#include "config/device_edits.hpp"
#include "config/eds_export.hpp"
#include "config/hidden_secrets.hpp"
#include "config/load.hpp"
#include "config/state/source.hpp"
#include "io/background.hpp"
#include "protocols/core/text_encoding.hpp"

namespace fieldmux::app {
namespace {

using actors::Candidate;
using actors::ReloadFailure;
using config::Config;
using Loaded = tl::expected<Candidate, ReloadFailure>;
using Verb = config::DeviceEdit::Verb;

/// Each has a thread, which outlasts a caller that hangs up.
constexpr int max_file_jobs = 4;

tl::unexpected<ReloadFailure> failure(std::string words, config::Problems problems = {}) {
  return tl::unexpected(ReloadFailure{std::move(words), std::move(problems)});
}

Json describe(const config::Problems& problems) {
  Json list = Json::array();
  for (const config::Problem& problem : problems) {
    list.push_back({{"file", problem.file},
                    {"line", problem.position.line},
                    {"column", problem.position.column},
                    {"words", problem.words}});
  }
  return list;
}

std::string decoded(const std::string& text) { return decode_text(text).value_or(text); }

/// It blocks. The file may have been edited since it was loaded, or may have gone.
std::string text_on_disk(const config::Source& source) {
  return source.file().empty() ? source.text()
                               : config::read_file(source.file()).value_or(source.text());
}

tl::expected<Config, config::Problems> load_edited(const config::Source& source,
                                                   const std::string& edited,
                                                   const std::string& original) {
  return config::load_text(config::restore_secrets(edited, decoded(original)), source.folder(),
                           source.file());
}

Json show(const config::Source& source) {
  const std::string text = text_on_disk(source);
  Json remote = Json::array();
  for (const auto& section : source.saved()) {
    remote.push_back(section.first.second);
  }
  const std::string effective = remote.empty() ? config::hide_secrets(decoded(source.text()))
                                               : config::merged_without_secrets(source);
  const std::string shown = config::hide_secrets(decoded(text));
  return {{"file", source.file().string()},
          {"text", shown},
          {"digest", config::digest(shown)},
          {"effective", effective},
          {"remote", remote}};
}

/// Answers a call with work that reads files, away from the loop.
class FileJob {
 public:
  using Handle = actors::Inbox<>;

  FileJob(actors::Context& context, const Call& call, std::function<Json()> work)
      : job_(context, std::move(work), [&context, call](const Json& answer) {
          call.answer(answer);
          context.quit();
        }) {}

 private:
  io::BackgroundJob<Json> job_;
};

void answer_from_files(const Api& api, int& jobs, const Call& call, std::function<Json()> work) {
  if (jobs == max_file_jobs) {
    throw Refusal(429, "the configuration is being read for others; try again");
  }
  ++jobs;
  api.context.watch(actors::spawn<FileJob>(api.site(), call, std::move(work)),
                    [&jobs](bool /*failed*/) { --jobs; });
}

void run_reload(const Api& api, const Call& call, const actors::Reload& reload,
                const std::string& deed) {
  run_errand<actors::Reloaded>(
      api,
      [&gateway = api.gateway, reload](auto asker) {
        actors::Reload promised = reload;
        promised.promise = {std::move(asker), {ReloadFailure{"the gateway is stopping"}}};
        gateway.reload(std::move(promised));
      },
      [call, deed](actors::Reloaded& outcome) {
        if (!outcome.failure) {
          call.record(deed);
          return call.answer({{"started", outcome.started}, {"stopped", outcome.stopped}});
        }
        const config::Problems& problems = outcome.failure->problems;
        call.answer({{"error", outcome.failure->words}, {"problems", describe(problems)}},
                    problems.empty() ? 409 : 400);
      });
}

Loaded replace_file(const Config& running, const std::string& edited, const std::string& replaces) {
  const config::Source& source = *running.source;
  const std::string original = text_on_disk(source);
  if (!replaces.empty() && replaces != config::digest(config::hide_secrets(decoded(original)))) {
    return failure("somebody has changed the file since it was shown");
  }
  auto config = load_edited(source, edited, original);
  if (!config) {
    return failure("the configuration has mistakes", config.error());
  }
  if (source.file().empty()) {
    return Candidate{std::move(*config)};
  }
  const auto write = [file = std::filesystem::weakly_canonical(source.file())](
                         const std::string& text, const char* suffix) {
    return config::write_atomically(file.string() + suffix, text, config::Saving::real);
  };
  return Candidate{std::move(*config),
                   [write, original](const Config& next) {
                     return write(original, ".previous").and_then([&] {
                       return write(next.source->text(), "");
                     });
                   },
                   [write, original] {
                     if (const auto written = write(original, ""); !written) {
                       io::Log("reload").error("the old file is not back: {}", written.error());
                     }
                   },
                   true};
}

void put_config(const Api& api, const Call& call) {
  const auto load = [text = call.text("text"),
                     replaces = call.has("replaces") ? call.text("replaces") : ""](
                        const Config& running) { return replace_file(running, text, replaces); };
  run_reload(api, call, {load}, "applied a new configuration");
}

void reload_config(const Api& api, const Call& call) {
  run_reload(api, call, actors::reload_file(), "reloaded the configuration file");
}

Loaded edit_devices(const Config& running, const config::DeviceEdit& edit) {
  // A gateway with no file, which is the demo, keeps nothing from one run to the next.
  const bool is_kept = !running.source->file().empty();
  if (is_kept && running.source->state_file().empty()) {
    return failure("the change has to be saved; add `state_dir: state` to the configuration");
  }
  auto config = changes_for(running, edit).and_then([&](const auto& changes) {
    return config::try_changes(running, changes, config::Images::may_grow);
  });
  if (!config) {
    return failure(config.error());
  }
  if (!is_kept) {
    return Candidate{std::move(*config)};
  }
  return Candidate{std::move(*config), [](Config& next) { return config::save_state(next); },
                   [source = running.source] {
                     if (const auto back = source->put_back(); !back) {
                       io::Log("reload").error("the old state is not back: {}", back.error());
                     }
                   }};
}

void add_device_route(Api& api, std::string_view method, const std::string& path, Verb verb,
                      const char* deed) {
  const auto handle = [&api, verb, deed](const Call& call) {
    const config::DeviceEdit edit{verb, endpoint_of(*api.config(), call).name,
                                  verb == Verb::add ? call.text("entry") : call.part("device")};
    run_reload(api, call, {[edit](const Config& running) { return edit_devices(running, edit); }},
               fmt::format("{} the device {} of {}", deed, edit.device, edit.endpoint));
  };
  api.add({method, "/endpoints/{endpoint}/devices" + path, Access::change, handle,
           verb == Verb::add ? std::vector<std::string_view>{"entry"}
                             : std::vector<std::string_view>{}});
}

void get_eds(const Api& api, const Call& call) {
  const auto config = api.config();
  const auto sheet = config::sheet_of(*config, endpoint_of(*config, call).name);
  if (!sheet) {
    throw Refusal(409, sheet.error());
  }
  const auto now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  call.respond({200, eds::write_sheet(*sheet, now)});
}

}  // namespace

void add_configuration_routes(Api& api) {
  const auto jobs = std::make_shared<int>(0);
  api.add({"GET", "/config", Access::read, [&api, jobs](const Call& call) {
             answer_from_files(api, *jobs, call,
                               [source = api.config()->source] { return show(*source); });
           }});
  const auto check = [&api, jobs](const Call& call) {
    answer_from_files(api, *jobs, call, [source = api.config()->source, text = call.text("text")] {
      const auto config = load_edited(*source, text, text_on_disk(*source));
      return Json{{"problems", describe(config ? config::Problems{} : config.error())}};
    });
  };
  api.add({"POST", "/config/check", Access::change, check, {"text"}});
  api.add({"PUT", "/config", Access::change, api.bind(put_config), {"text", "replaces"}});
  api.add({"POST", "/config/reload", Access::change, api.bind(reload_config)});
  add_device_route(api, "POST", "", Verb::add, "added");
  add_device_route(api, "DELETE", "/{device}", Verb::remove, "removed");
  add_device_route(api, "POST", "/{device}/start", Verb::start, "started");
  add_device_route(api, "POST", "/{device}/stop", Verb::stop, "stopped");
  api.add({"GET", "/endpoints/{endpoint}/eds", Access::read, api.bind(get_eds)});
}

}  // namespace fieldmux::app
