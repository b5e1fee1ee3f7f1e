// The routes that find the devices on a network.
#include "actors/devicenet/surveyor.hpp"
#include "actors/enip/inquiries.hpp"
#include "app/api/api.hpp"

namespace fieldmux::app {
namespace {

using devicenet::IoKind;

Json describe(const cip::Identity& identity) {
  return {{"name", identity.name},
          {"vendor", identity.vendor},
          {"device_type", identity.device_type},
          {"product_code", identity.product_code},
          {"revision", fmt::format("{}.{}", identity.revision.major, identity.revision.minor)},
          {"serial", identity.serial}};
}

/// An entry for `devices:`, with the first kind of connection that the node offers.
std::string entry_for(devicenet::MacId mac, const devicenet::Sighting& sighting) {
  if (sighting.connections.empty() || !sighting.identity) {
    return "";
  }
  const devicenet::ConnectionStatus& first = sighting.connections.front();
  const std::string output = first.kind == IoKind::strobe
                                 ? ""
                                 : fmt::format(", output: {{bytes: {}}}", first.output_bytes);
  return fmt::format(
      "{{mac: {}, key: {{vendor: {}, product_code: {}}}, {}: {{input: {{bytes: {}}}{}}}}}",
      mac.value, sighting.identity->vendor, sighting.identity->product_code, name_of(first.kind),
      first.input_bytes, output);
}

Json describe(const actors::Survey& survey, const actors::MasterStatus& master) {
  Json found = Json::array();
  for (const auto& [mac, sighting] : survey.found) {
    Json connections = Json::array();
    for (const devicenet::ConnectionStatus& connection : sighting.connections) {
      connections.push_back({{"kind", name_of(connection.kind)},
                             {"input_bytes", connection.input_bytes},
                             {"output_bytes", connection.output_bytes}});
    }
    found.push_back({{"name", std::to_string(mac.value)},
                     {"listed", master.nodes.contains(mac)},
                     {"trouble", sighting.fault.words},
                     {"identity", sighting.identity ? describe(*sighting.identity) : Json()},
                     {"connections", connections},
                     {"entry", entry_for(mac, sighting)}});
  }
  return {{"running", survey.running}, {"done", survey.done}, {"total", devicenet::max_mac},
          {"failure", survey.failure}, {"key", "devices"},    {"found", found}};
}

Json latest_search(actors::Plant& plant, const config::EnipScanner& scanner) {
  const actors::AdapterSearch search =
      plant.shared<actors::LatestAdapterSearch>(scanner.name).get();
  Json found = Json::array();
  for (const auto& [address, identity] : search.found) {
    const std::string host = enip::Ipv4{address}.text();
    // No device tells which of its assemblies to connect to, so those are for the user to fill in.
    const std::string entry = fmt::format(
        "{{host: {}, key: {{vendor: {}, product_code: {}}}, config: {{instance: INSTANCE}}, "
        "input: {{instance: INSTANCE, bytes: BYTES}}, output: {{instance: INSTANCE, bytes: "
        "BYTES}}}}",
        host, identity.vendor, identity.product_code);
    found.push_back(
        {{"name", host},
         {"listed", std::ranges::count(scanner.adapters, host, &config::ScannedAdapter::host) > 0},
         {"trouble", ""},
         {"identity", describe(identity)},
         {"connections", Json::array()},
         {"entry", entry}});
  }
  return {{"running", search.running},
          {"done", search.running ? 0 : 1},
          {"total", 1},
          {"failure", search.failure},
          {"key", "adapters"},
          {"found", found}};
}

std::string master_of(const Api& api, const Call& call) {
  const auto config = api.config();
  const config::Endpoint& endpoint = endpoint_of(*config, call);
  if (dynamic_cast<const config::DeviceNetMaster*>(&endpoint) == nullptr) {
    throw Refusal(409, endpoint.name + " is neither a devicenet_master nor an enip_scanner");
  }
  return endpoint.name;
}

Json latest_scan(actors::Plant& plant, const std::string& master) {
  return describe(plant.shared<actors::LatestSurvey>(master).get(),
                  plant.shared<actors::LatestMasterStatus>(master).get());
}

void start_scan(const Api& api, const Call& call) {
  const auto config = api.config();
  if (const auto* scanner = config->find<config::EnipScanner>(call.part("endpoint"))) {
    call.record("scanned the network of " + scanner->name);
    search_adapters(api.plant, *scanner);
    return call.answer(latest_search(api.plant, *scanner));
  }
  const std::string master = master_of(api, call);
  call.record("scanned the network of " + master);
  run_errand<actors::SurveyStarted>(
      api,
      [surveyor = api.plant.shared<actors::SurveyorAddress>(master).get()](auto asker) {
        surveyor.send(actors::StartSurvey{{std::move(asker), {}}});
      },
      [&plant = api.plant, call, master](actors::SurveyStarted&) {
        const Json scan = latest_scan(plant, master);
        if (scan["running"] == false && scan["done"] != scan["total"]) {
          return call.refuse(409, master + " is not online on its bus");
        }
        call.answer(scan);
      });
}

void get_scan(const Api& api, const Call& call) {
  const auto config = api.config();
  const auto* scanner = config->find<config::EnipScanner>(call.part("endpoint"));
  call.answer(scanner != nullptr ? latest_search(api.plant, *scanner)
                                 : latest_scan(api.plant, master_of(api, call)));
}

}  // namespace

void add_scan_routes(Api& api) {
  api.add({"POST", "/endpoints/{endpoint}/scan", Access::change, api.bind(start_scan)});
  api.add({"GET", "/endpoints/{endpoint}/scan", Access::read, api.bind(get_scan)});
}

}  // namespace fieldmux::app
