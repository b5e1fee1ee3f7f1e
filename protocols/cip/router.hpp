// Holds a device's objects and hands each request to the one that it names. One thread owns it.
#pragma once

#include <map>

#include "protocols/cip/object.hpp"

namespace fieldmux::cip {

class Router {
 public:
  /// The networks differ in what they answer for a class or an instance that is not there.
  explicit Router(Status unknown_object) : unknown_object_(unknown_object) {}

  /// The class, which is made with `revision` if it is new. The reference stays valid.
  Object& object(ClassId id, std::uint16_t revision) {
    return objects_.try_emplace(id, revision).first->second;
  }

  Response serve(const Request& request) const {
    const auto found = objects_.find(request.path.class_id);
    if (found == objects_.end()) {
      return {unknown_object_};
    }
    return found->second.serve(request).value_or(Response{unknown_object_});
  }

 private:
  Status unknown_object_;
  std::map<ClassId, Object> objects_;
};

}  // namespace fieldmux::cip
