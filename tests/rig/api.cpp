#include "tests/rig/api.hpp"

namespace fieldmux::test {

Json api(Gateway& gateway, const std::string& call, const std::string& body,
         std::string_view token) {
  std::string line = call;
  line.insert(line.find('/'), "/api/v1");
  const std::string login =
      token.empty() ? "" : "Authorization: Bearer " + std::string(token) + "\r\n";
  const HttpReply reply = http_ask(gateway.port("http"), line, "Host: localhost\r\n" + login, body);
  Json answer = Json::parse(reply.body, nullptr, false);
  if (!answer.is_object()) {
    answer = {{"text", reply.body}};
  }
  answer["code"] = reply.status;
  return answer;
}

Json named(const Json& list, const std::string& name) {
  for (const Json& item : list) {
    if (item["name"] == name) {
      return item;
    }
  }
  return Json::object();
}

}  // namespace fieldmux::test
