#include "config/reading/yaml_text.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace fieldmux::config {
namespace {

using Kind = YamlNode::Kind;

constexpr std::size_t line_width = 100;

void append_block(std::string& out, const YamlNode& node, const std::string& indent) {
  const bool is_map = node.kind == Kind::map;
  for (std::size_t index = is_map ? 1 : 0; index < node.children.size(); index += is_map ? 2 : 1) {
    const YamlNode& value = *node.children[index];
    const std::string start =
        indent + (is_map ? flow_text(*node.children[index - 1], false) + ":" : "-");
    const std::string flow = flow_text(value, false);
    if (!is_map || value.children.empty() || start.size() + flow.size() < line_width) {
      out += fmt::format("{} {}\n", start, flow);
    } else {
      out += start + "\n";
      append_block(out, value, indent + "  ");
    }
  }
}

}  // namespace

std::string yaml_scalar(std::string_view text) {
  const auto is_plain = [](unsigned char character) {
    return std::isalnum(character) != 0 || character == '_' || character == '.';
  };
  const bool means_nothing = text.empty() || text == "null" || text == "Null" || text == "NULL";
  if (!means_nothing && std::ranges::all_of(text, is_plain)) {
    return std::string(text);
  }
  std::string out = "\"";
  for (const char character : text) {
    const auto code = static_cast<unsigned char>(character);
    const bool is_special = code < 0x20 || code == 0x7F || character == '"' || character == '\\';
    out += is_special ? fmt::format("\\x{:02X}", code) : std::string(1, character);
  }
  return out + "\"";
}

std::string flow_text(const YamlNode& node, bool sort_keys) {
  if (node.kind == Kind::null || node.kind == Kind::scalar) {
    return node.kind == Kind::null ? "~" : yaml_scalar(node.text);
  }
  const bool is_map = node.kind == Kind::map;
  std::vector<std::string> parts;
  for (std::size_t index = 0; index < node.children.size(); ++index) {
    const std::string text = flow_text(*node.children[index], sort_keys);
    if (is_map && index % 2 == 1) {
      parts.back() += ": " + text;
    } else {
      parts.push_back(text);
    }
  }
  if (is_map && sort_keys) {
    std::ranges::sort(parts);
  }
  return fmt::format("{}{}{}", is_map ? '{' : '[', fmt::join(parts, ", "), is_map ? '}' : ']');
}

std::string document_text(const YamlNode& root) {
  std::string text;
  append_block(text, root, "");
  return text;
}

}  // namespace fieldmux::config
