// A gateway's API, called with the rig's token.
#pragma once

#include <nlohmann/json.hpp>

#include "tests/rig/gateway.hpp"

namespace fieldmux::test {

using Json = nlohmann::json;

/// `call` is as in "GET /status". The answer's JSON, with its HTTP status added as "code".
Json api(Gateway& gateway, const std::string& call, const std::string& body = {},
         std::string_view token = Gateway::token);

/// The item of a list that has that name, or an empty object.
Json named(const Json& list, const std::string& name);

}  // namespace fieldmux::test
