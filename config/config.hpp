// A gateway's settings, once they have been read and found sound. They never change afterwards,
// so any thread may read them.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "config/image.hpp"
#include "config/listener.hpp"

namespace fieldmux::config {

struct CanBus;
struct Http;
struct Point;
struct SerialPort;
struct ModbusDevice;
class Scope;
class Section;
class Source;

using Uses = std::multimap<std::string, std::string>;

/// Each type derives from this, in config/endpoints, and adds `read(Section&, Scope&)`.
struct Endpoint {
  virtual ~Endpoint() = default;

  /// Runs once every endpoint has been read and the images have their sizes.
  virtual void resolve(Scope& /*scope*/) {}
  /// Lines for `fieldmux check`, for what the images' maps do not show.
  virtual std::vector<std::string> describe() const = 0;
  /// The keys whose changes it takes on while it runs.
  virtual std::vector<std::string_view> followed_keys() const { return {}; }

  std::string name;
  std::string type;
  Position position;
  /// The names of what it refers to, by their group: `images`, `can_buses`, `serial_ports` or
  /// `modbus_devices`.
  Uses uses;
};

enum class LogLevel { debug, info, warning, error };
enum class LogFormat { automatic, text, json, journal };

/// A part whose fingerprint is the same can run on through a reload.
struct Fingerprint {
  std::string settings;
  /// Of the files that it reads when it starts.
  std::string files;
};

struct Config {
  /// Null without an `http` section.
  std::shared_ptr<const Http> http;
  LogLevel log_level = LogLevel::info;
  LogFormat log_format = LogFormat::automatic;
  /// The field loop's real-time priority, and the processor that it keeps to.
  std::optional<int> field_priority;
  std::optional<int> field_cpu;
  /// 0 for one fewer than the cores.
  unsigned client_loops = 0;
  std::map<std::string, std::shared_ptr<CanBus>> can_buses;
  std::map<std::string, std::shared_ptr<SerialPort>> serial_ports;
  /// Every address that a `connect` key names, by its text.
  std::map<std::string, std::shared_ptr<ModbusDevice>> modbus_devices;
  std::map<std::string, Image> images;
  /// In the order of the file.
  std::vector<std::shared_ptr<Endpoint>> endpoints;
  std::vector<std::shared_ptr<const Point>> points;
  std::shared_ptr<const Source> source;
  /// By an endpoint's name, or as "bus NAME", "port NAME", "image NAME" and "http".
  std::map<std::string, Fingerprint> fingerprints;
  /// Those of all listeners.
  std::vector<HostPort> tcp_addresses;

  /// Null when there is no endpoint of that name and type.
  template <class Type>
  const Type* find(std::string_view name) const {
    for (const auto& endpoint : endpoints) {
      if (endpoint->name == name) {
        return dynamic_cast<const Type*>(endpoint.get());
      }
    }
    return nullptr;
  }
};

}  // namespace fieldmux::config
