#include "config/eds_key.hpp"

#include <fmt/format.h>

#include "config/eds_import.hpp"

namespace fieldmux::config {
namespace {

using Node = std::shared_ptr<const YamlNode>;

/// Null when the node is not a map with that key.
Node child(const YamlNode& map, std::string_view key) {
  for (std::size_t index = 0; map.kind == YamlNode::Kind::map && index + 1 < map.children.size();
       index += 2) {
    if (map.children[index]->text == key) {
      return map.children[index + 1];
    }
  }
  return nullptr;
}

/// A problem with a key that came from the file is reported where the file is named.
Node placed(const YamlNode& node, Position position) {
  auto copy = std::make_shared<YamlNode>(node);
  copy->position = position;
  for (Node& part : copy->children) {
    part = placed(*part, position);
  }
  return copy;
}

/// Maps are merged key by key, and the user's values win. The user's `key` replaces the whole of
/// the file's, so that a check can be left out.
Node merged(const Node& own, const Node& imported) {
  if (own->kind == YamlNode::Kind::null) {
    return imported;
  }
  if (own->kind != YamlNode::Kind::map || imported->kind != YamlNode::Kind::map) {
    return own;
  }
  auto both = std::make_shared<YamlNode>(*own);
  for (std::size_t index = 0; index + 1 < both->children.size(); index += 2) {
    const std::string& key = both->children[index]->text;
    if (const Node under = child(*imported, key); under && key != "key") {
      both->children[index + 1] = merged(both->children[index + 1], under);
    }
  }
  for (std::size_t index = 0; index + 1 < imported->children.size(); index += 2) {
    if (!child(*own, imported->children[index]->text)) {
      both->children.push_back(imported->children[index]);
      both->children.push_back(imported->children[index + 1]);
    }
  }
  return both;
}

/// A DeviceNet entry also picks a connection by giving it keys of its own.
std::string choice_of(const YamlNode& entry, const Value& connection, bool is_devicenet) {
  std::string choice = connection.text().value_or("");
  for (const std::string kind : {"poll", "strobe", "cos", "cyclic"}) {
    if (is_devicenet && child(entry, kind)) {
      choice += (choice.empty() ? "" : "+") + kind;
    }
  }
  return choice;
}

/// Null after a problem.
Node import_keys(const YamlNode& entry, const Value& eds, const Value& connection,
                 bool is_devicenet, const Scope& scope) {
  const std::filesystem::path file = scope.path(eds);
  if (file.empty()) {
    return nullptr;
  }
  const std::string& name = eds.node()->text;
  // Reading a pipe or a terminal could hold up a reload for ever.
  if (std::error_code ignored; is_other(std::filesystem::status(file, ignored))) {
    eds.complain(name + ": this is not a regular file");
    return nullptr;
  }
  const auto sheet = load_sheet(file, name);
  if (!sheet) {
    eds.complain(sheet.error());
    return nullptr;
  }
  if (std::holds_alternative<eds::DeviceNetIo>(sheet->io) != is_devicenet) {
    eds.complain(name + (is_devicenet ? " is for EtherNet/IP, but this is a DeviceNet device"
                                      : " is for DeviceNet, but this is an EtherNet/IP adapter"));
    return nullptr;
  }
  const auto lines = entry_keys(*sheet, choice_of(entry, connection, is_devicenet));
  if (!lines) {
    (connection ? connection : eds)
        .complain(locate(name, lines.error()) + "; `fieldmux eds import` lists what it offers");
    return nullptr;
  }
  const Node keys = parse_yaml(fmt::to_string(fmt::join(*lines, "\n")), false).value();
  return placed(*keys, eds.position());
}

}  // namespace

void read_with_eds(const Value& item, std::string_view list, Scope& scope,
                   const std::function<void(const Value&)>& read) {
  if (!item.is_map() || !child(*item.node(), "eds")) {
    return read(item);
  }
  Node imported;
  {
    Section section = item.section();
    imported =
        import_keys(*item.node(), section["eds"], section["connection"], list == "devices", scope);
    section.ignore_other_keys();
  }
  if (!imported) {
    return;
  }
  auto own = std::make_shared<YamlNode>(YamlNode{YamlNode::Kind::map, item.node()->position});
  const std::vector<Node>& parts = item.node()->children;
  for (std::size_t index = 0; index + 1 < parts.size(); index += 2) {
    if (parts[index]->text != "eds" && parts[index]->text != "connection") {
      own->children.insert(own->children.end(), {parts[index], parts[index + 1]});
    }
  }
  const Node entry = merged(own, imported);
  Problems problems;
  read(Value(entry.get(), std::string(list), item.position(), problems));
  for (Problem& problem : problems) {
    scope.complain(problem.position, std::move(problem.words));
  }
}

}  // namespace fieldmux::config
