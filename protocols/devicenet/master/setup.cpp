#include "protocols/devicenet/master/setup.hpp"

#include <fmt/core.h>

namespace fieldmux::devicenet {
namespace {

using std::chrono::milliseconds;

struct IdentityField {
  cip::AttributeId attribute;
  const char* name;
  bool (*keyed)(const cip::Key&);
  void (*read)(Reader&, cip::Identity&);
};

constexpr IdentityField identity_fields[] = {
    {1, "vendor", [](const cip::Key& key) { return key.vendor.has_value(); },
     [](Reader& in, cip::Identity& identity) { identity.vendor = in.u16le(); }},
    {2, "device type", [](const cip::Key& key) { return key.device_type.has_value(); },
     [](Reader& in, cip::Identity& identity) { identity.device_type = in.u16le(); }},
    {3, "product code", [](const cip::Key& key) { return key.product_code.has_value(); },
     [](Reader& in, cip::Identity& identity) { identity.product_code = in.u16le(); }},
    {4, "revision", [](const cip::Key& key) { return key.major_revision || key.minor_revision; },
     [](Reader& in, cip::Identity& identity) {
       identity.revision = {in.u8(), in.u8()};
     }},
    {6, "serial number", [](const cip::Key& key) { return key.serial.has_value(); },
     [](Reader& in, cip::Identity& identity) { identity.serial = in.u32le(); }},
    {7, "name", [](const cip::Key&) { return false; },
     [](Reader& in, cip::Identity& identity) { identity.name = cip::read_name(in); }},
};

cip::Path path_of(ConnectionId id, cip::AttributeId attribute) {
  return {cip::ClassId::connection, static_cast<cip::InstanceId>(id), attribute};
}

ConnectionId input_connection(IoKind kind) {
  if (is_production(kind)) {
    return ConnectionId::production;
  }
  return kind == IoKind::poll ? ConnectionId::poll : ConnectionId::strobe;
}

Buffer encode(milliseconds time) {
  Buffer value;
  Writer(value).u16le(static_cast<std::uint16_t>(time.count()));
  return value;
}

bool read_size(const cip::Response& response, std::size_t& size) {
  Reader in(response.data);
  size = response.ok() ? in.u16le() : 0;
  return response.ok() && in.finished();
}

/// Devices round the rate to their own tick. Far less than was asked for would make the device
/// time out between messages, or, if it is zero, never.
bool read_packet_rate(const cip::Response& response, milliseconds asked, milliseconds& granted) {
  Reader in(response.data);
  const milliseconds told = response.data.empty() ? asked : milliseconds(in.u16le());
  if (!response.ok() || !in.finished() || told * 2 < asked) {
    return false;
  }
  granted = told;
  return true;
}

std::string_view direction_of(Stage stage) {
  return stage == Stage::input_size ? "input" : "output";
}

Outcome check_size(IoKind kind, Stage stage, IoSize wanted, std::size_t found) {
  const auto mismatch = [&](std::string_view whose, std::size_t bytes) {
    return Fault{FaultKind::wrong_size,
                 fmt::format("{} {} is {} byte{}, {} {}", name_of(kind), direction_of(stage), found,
                             found == 1 ? "" : "s", whose, bytes),
                 stage, kind};
  };
  if (wanted.rule == IoSize::Rule::exactly && found != wanted.bytes) {
    return mismatch("the configuration says", wanted.bytes);
  }
  if (wanted.rule == IoSize::Rule::at_most && found > wanted.bytes) {
    return mismatch("the configuration has room for", wanted.bytes);
  }
  const std::size_t limit = kind == IoKind::strobe ? strobe_bytes : max_io_bytes;
  if (found > limit) {
    return mismatch("the limit is", limit);
  }
  return std::nullopt;
}

}  // namespace

void Setup::inspect(Done done) {
  plan_identity();
  run([this, done = std::move(done)](const Outcome& identity_fault) {
    if (identity_fault) {
      done(identity_fault);
      return;
    }
    findings_.identity = identity_;
    if (const auto mismatch = key_mismatch(node_.key, identity_)) {
      done(Fault{FaultKind::wrong_key, *mismatch, Stage::identity});
      return;
    }
    measure([this, done](const Outcome& fault) { done(fault ? fault : check_sizes()); });
  });
}

void Setup::measure(Done done) {
  steps_.clear();
  plan_sizes();
  run([this, done = std::move(done)](const Outcome& fault) {
    if (!fault) {
      findings_.connections = connections_;
    }
    done(fault);
  });
}

void Setup::establish(Done done) {
  steps_.clear();
  std::optional<std::size_t> production;
  for (std::size_t index = 0; index < node_.connections.size(); ++index) {
    const ConnectionSettings& connection = node_.connections[index];
    if (is_production(connection.kind)) {
      production = index;
      continue;
    }
    const milliseconds asked = connection.packet_rate();
    plan_packet_rate(index, input_connection(connection.kind), asked,
                     [this, index, asked](const cip::Response& response) {
                       return read_packet_rate(response, asked,
                                               findings_.connections[index].packet_rate);
                     });
  }
  // Last, because the device begins to send as soon as it has this rate.
  if (production) {
    plan_production(*production);
  }
  run(std::move(done));
}

void Setup::run(Done done) {
  if (steps_.empty()) {
    done(std::nullopt);
    return;
  }
  const Step& next = steps_.front();
  const cip::Service service =
      next.value.empty() ? cip::Service::get_attribute_single : cip::Service::set_attribute_single;
  client_.ask(claim_.route(), cip::Request{service, next.path, next.value}, {},
              [this, done = std::move(done)](const ExplicitClient::Answer& answer) {
                const Step step = std::move(steps_.front());
                steps_.pop_front();
                if (!answer) {
                  done(Fault{FaultKind::absent, "no answer when " + step.doing, step.stage,
                             step.connection});
                } else if (step.take(*answer)) {
                  run(done);
                } else {
                  const std::string why = answer->ok()
                                              ? "unusable reply [" + to_hex(answer->data) + "]"
                                              : describe(*answer);
                  done(Fault{FaultKind::refused, step.doing + " failed: " + why, step.stage,
                             step.connection});
                }
              });
}

void Setup::plan_identity() {
  steps_.clear();
  identity_ = {0, 0, 0, {0, 0}, 0, ""};
  for (const IdentityField& field : identity_fields) {
    const Take take = [this, &field](const cip::Response& response) {
      Reader in(response.ok() ? Bytes(response.data) : Bytes());
      field.read(in, identity_);
      return in.finished() || !field.keyed(node_.key);
    };
    steps_.push_back({fmt::format("reading the {}", field.name),
                      {cip::ClassId::identity, 1, field.attribute},
                      {},
                      take});
  }
}

void Setup::plan_sizes() {
  delete_deferred_ = false;
  consumes_production_ = false;
  if (!claim_.uses_ucmm()) {
    steps_.push_back(
        {"setting deferred delete",
         path_of(ConnectionId::explicit_messages, connection_attribute::watchdog_action),
         {static_cast<std::uint8_t>(WatchdogAction::deferred_delete)},
         [this](const cip::Response& response) {
           delete_deferred_ = response.ok();
           return true;
         },
         Stage::watchdog_action});
  }
  connections_.assign(node_.connections.size(), {});
  for (std::size_t index = 0; index < connections_.size(); ++index) {
    const IoKind kind = node_.connections[index].kind;
    ConnectionStatus& found = connections_[index];
    found.kind = kind;
    plan_size(kind, Stage::input_size, [&found](const cip::Response& response) {
      return read_size(response, found.input_bytes);
    });
    if (kind == IoKind::strobe || (is_production(kind) && node_.find(IoKind::poll) != nullptr)) {
      continue;
    }
    plan_size(kind, Stage::output_size, [this, &found](const cip::Response& response) {
      const bool told = read_size(response, found.output_bytes);
      consumes_production_ = told && is_production(found.kind);
      // A device without outputs may leave this instance out.
      return told ||
             (is_production(found.kind) && response.status == cip::Status::object_does_not_exist);
    });
  }
}

void Setup::plan_size(IoKind kind, Stage stage, Take take) {
  const cip::Path path = stage == Stage::input_size
                             ? path_of(input_connection(kind), connection_attribute::produced_size)
                             : path_of(ConnectionId::poll, connection_attribute::consumed_size);
  steps_.push_back({fmt::format("reading the {} {} size", name_of(kind), direction_of(stage)),
                    path,
                    {},
                    std::move(take),
                    stage,
                    kind});
}

void Setup::plan_production(std::size_t index) {
  const ConnectionSettings& connection = node_.connections[index];
  ConnectionStatus& found = findings_.connections[index];
  if (consumes_production_) {
    plan_packet_rate(index, ConnectionId::poll, connection.packet_rate(),
                     [&connection, &found](const cip::Response& response) {
                       return read_packet_rate(response, connection.packet_rate(),
                                               found.output_packet_rate) ||
                              (!response.ok() && found.output_bytes == 0);
                     });
  }
  if (connection.kind == IoKind::cos && connection.inhibit > milliseconds::zero()) {
    steps_.push_back({"setting the cos inhibit time",
                      path_of(ConnectionId::production, connection_attribute::inhibit_time),
                      encode(connection.inhibit),
                      [](const cip::Response& response) { return response.ok(); },
                      Stage::packet_rate, IoKind::cos});
  }
  // This rate is also how often the device sends, so a longer timeout must not stretch it.
  plan_packet_rate(index, ConnectionId::production, connection.interval,
                   [&connection, &found](const cip::Response& response) {
                     return read_packet_rate(response, connection.interval, found.packet_rate);
                   });
}

void Setup::plan_packet_rate(std::size_t index, ConnectionId id, milliseconds asked, Take take) {
  steps_.push_back({fmt::format("setting the {} packet rate to {} ms",
                                name_of(node_.connections[index].kind), asked.count()),
                    path_of(id, connection_attribute::packet_rate), encode(asked), std::move(take),
                    Stage::packet_rate, node_.connections[index].kind});
}

Outcome Setup::check_sizes() const {
  for (std::size_t index = 0; index < connections_.size(); ++index) {
    const ConnectionSettings& wanted = node_.connections[index];
    const ConnectionStatus& found = connections_[index];
    Outcome fault = check_size(wanted.kind, Stage::input_size, wanted.input, found.input_bytes);
    if (!fault && wanted.kind != IoKind::strobe) {
      fault = check_size(wanted.kind, Stage::output_size, wanted.output, found.output_bytes);
    }
    if (fault) {
      return fault;
    }
  }
  return std::nullopt;
}

}  // namespace fieldmux::devicenet
