// An adapter's assemblies, as blocks of its image.
//
// Any thread may use it. The adapter's actor gives outputs to a connection and takes them away on
// a client loop, while that connection writes them on the field loop. A lock orders the two, so
// that nothing is written once a Forward_Close has been answered.
#pragma once

#include "actors/plant/controller_outputs.hpp"
#include "config/endpoints/enip_adapter.hpp"
#include "protocols/enip/adapter/adapter_host.hpp"

namespace fieldmux::actors {

class CommandBoard;

class Assemblies {
 public:
  Assemblies(const Context& context, Plant& plant, const config::EnipAdapter& settings);

  SharedImage& image() const { return image_; }

  /// False when the data is stale and the adapter is not to serve it.
  bool read(std::uint16_t instance, MutableBytes data) const;
  /// For an explicit message. False, with nothing changed, while a controller owns any of it.
  bool write(std::uint16_t instance, Bytes data) const;
  /// Takes back what explicit messages have written.
  void idle_unowned() const;

  /// The outputs start idle. False while another controller has any of them.
  bool claim(enip::IoHandle owner, std::uint16_t instance);
  // These do nothing unless `owner` has a claim.
  void apply(enip::IoHandle owner, Bytes data);
  void idle(enip::IoHandle owner);
  void release(enip::IoHandle owner, bool timed_out);

 private:
  const config::EnipAdapter& settings_;
  SharedImage& image_;
  /// Under the profile gw7472, where its status assembly comes from.
  const CommandBoard* board_ = nullptr;
  /// By instance.
  std::map<std::uint16_t, std::vector<dataplane::Range>> ranges_;
  std::mutex mutex_;
  /// By instance.
  std::map<std::uint16_t, ControllerOutputs> outputs_;
  std::map<enip::IoHandle, ControllerOutputs*> owners_;
};

}  // namespace fieldmux::actors
