#include "config/reading/yaml.hpp"

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <optional>
#include <sstream>
#include <utility>

#include "protocols/core/text_encoding.hpp"

namespace fieldmux::config {
namespace {

using Kind = YamlNode::Kind;

/// With every alias expanded.
constexpr std::size_t max_expanded_bytes = 4 * max_file_bytes;

Position position_of(const YAML::Mark& mark) {
  return {std::max(mark.line, 0) + 1, std::max(mark.column, 0) + 1};
}

/// Builds the tree from the parser's events, because yaml-cpp's own tree sets no limits.
class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(bool is_saved_state) : is_saved_state_(is_saved_state) {}

  std::shared_ptr<const YamlNode> root() const { return root_; }

 private:
  struct Part {
    std::shared_ptr<YamlNode> node;
    YAML::anchor_t anchor;
    // With every alias expanded.
    std::size_t nodes = 1;
    std::size_t bytes = 0;
    std::size_t levels = 0;
  };

  void OnDocumentStart(const YAML::Mark& mark) override {
    if (std::exchange(started_, true)) {
      throw YAML::ParserException(mark, "a second document starts here, and only one is allowed");
    }
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    attach(make(Kind::null, mark, anchor));
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    Part part = make(Kind::scalar, mark, anchor);
    part.node->text = value;
    part.bytes = value.size();
    bytes_ += part.bytes;
    attach(part);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) {
      throw YAML::ParserException(mark, "an alias refers to something that contains it");
    }
    count(found->second.nodes, mark);
    check_nesting(found->second.levels, mark);
    bytes_ += found->second.bytes;
    if (bytes_ > max_expanded_bytes) {
      throw YAML::ParserException(
          mark, fmt::format("its aliases expand to more than {} bytes", max_expanded_bytes));
    }
    attach(found->second);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Kind::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Kind::map, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

  void count(std::size_t nodes, const YAML::Mark& mark) {
    nodes_ += nodes;
    if (nodes_ > max_nodes) {
      throw YAML::ParserException(mark, fmt::format("more than {} values", max_nodes));
    }
  }

  Part make(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    count(1, mark);
    Position position = position_of(mark);
    position.in_saved_state = is_saved_state_;
    return {std::make_shared<YamlNode>(YamlNode{kind, position}), anchor};
  }

  void check_nesting(std::size_t more_levels, const YAML::Mark& mark) const {
    if (open_.size() + more_levels > max_nesting) {
      throw YAML::ParserException(mark, fmt::format("nested more than {} deep", max_nesting));
    }
  }

  void open(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    check_nesting(1, mark);
    open_.emplace_back(make(kind, mark, anchor)).levels = 1;
  }

  void close() {
    const Part part = open_.back();
    open_.pop_back();
    attach(part);
  }

  void attach(const Part& part) {
    if (part.anchor != YAML::NullAnchor) {
      anchors_.emplace(part.anchor, part);
    }
    if (open_.empty()) {
      root_ = part.node;
    } else {
      Part& parent = open_.back();
      parent.node->children.push_back(part.node);
      parent.nodes += part.nodes;
      parent.bytes += part.bytes;
      parent.levels = std::max(parent.levels, part.levels + 1);
    }
  }

  const bool is_saved_state_;
  std::shared_ptr<const YamlNode> root_ = std::make_shared<YamlNode>();
  std::vector<Part> open_;
  std::map<YAML::anchor_t, Part> anchors_;
  std::size_t nodes_ = 0;
  std::size_t bytes_ = 0;
  bool started_ = false;
};

/// The parser's own words for this mistake do not name it, and it sometimes misses it.
std::optional<Problem> find_indenting_tab(std::string_view text) {
  std::istringstream lines{std::string(text)};
  int number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    const std::size_t content = line.find_first_not_of(" \t\r");
    if (const std::size_t tab = line.find('\t');
        content != std::string::npos && tab < content && line[content] != '#') {
      return Problem{{number, static_cast<int>(tab) + 1}, "a tab indents this line; use spaces"};
    }
  }
  return std::nullopt;
}

/// It comes with text from a web page or a word processor, and looks like a space.
std::string note_no_break_space(const std::string& text, int last_line) {
  std::istringstream lines(text);
  std::string note;
  std::string line;
  for (int number = 1; number <= last_line && std::getline(lines, line); ++number) {
    if (line.find("\u00A0") < line.find('#')) {
      note = fmt::format("; line {} has a no-break space, which YAML takes for a letter", number);
    }
  }
  return note;
}

}  // namespace

Yaml find_key(const YamlNode& map, std::string_view key) {
  for (std::size_t index = 0; map.kind == Kind::map && index + 1 < map.children.size();
       index += 2) {
    if (map.children[index]->text == key) {
      return map.children[index + 1];
    }
  }
  return nullptr;
}

Yaml with_key(const Yaml& map, const std::string& key, const Yaml& value) {
  auto copy = std::make_shared<YamlNode>(*map);
  for (std::size_t index = 0; index + 1 < copy->children.size(); index += 2) {
    if (copy->children[index]->text == key) {
      copy->children[index + 1] = value;
      return copy;
    }
  }
  copy->kind = YamlNode::Kind::map;
  copy->children.push_back(
      std::make_shared<YamlNode>(YamlNode{YamlNode::Kind::scalar, value->position, key}));
  copy->children.push_back(value);
  return copy;
}

tl::expected<std::shared_ptr<const YamlNode>, Problem> parse_yaml(std::string_view text,
                                                                  bool is_saved_state) {
  if (text.size() > max_file_bytes) {
    return tl::unexpected(Problem{{}, fmt::format("the file is over {} bytes", max_file_bytes)});
  }
  const auto decoded = decode_text(text);
  if (!decoded) {
    return tl::unexpected(Problem{{decoded.error().line}, decoded.error().words});
  }
  if (const auto tab = find_indenting_tab(*decoded)) {
    return tl::unexpected(*tab);
  }
  // The parser reads far ahead of its events, and needs 250 bytes for each bracket that is open.
  if (std::cmp_greater(std::ranges::count(*decoded, '[') + std::ranges::count(*decoded, '{'),
                       max_nodes)) {
    return tl::unexpected(
        Problem{{}, fmt::format("the file opens more than {} brackets", max_nodes)});
  }
  try {
    std::istringstream stream(*decoded);
    YAML::Parser parser(stream);
    TreeBuilder builder(is_saved_state);
    while (parser.HandleNextDocument(builder)) {
    }
    return builder.root();
  } catch (const YAML::Exception& error) {
    const Position position = position_of(error.mark);
    return tl::unexpected(Problem{position, "cannot read the YAML: " + error.msg +
                                                note_no_break_space(*decoded, position.line)});
  }
}

}  // namespace fieldmux::config
