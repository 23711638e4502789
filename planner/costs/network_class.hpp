#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace treefold::planner {

// What joins the hosts, as far as their devices tell.
enum class NetworkClass : std::uint8_t {
  Unknown,
  Ethernet,  // TCP
  Cloud,     // RoCE and the clouds' own fabrics
  Fabric,    // InfiniBand, Slingshot and Omni-Path
};

// How the ranks of one host reach each other.
enum class WithinHost : std::uint8_t { SharedMemory, Mpi };

constexpr std::optional<NetworkClass> network_class_named(std::string_view name) {
  if (name == "ethernet") return NetworkClass::Ethernet;
  if (name == "cloud") return NetworkClass::Cloud;
  if (name == "fabric") return NetworkClass::Fabric;
  return {};
}

}  // namespace treefold::planner
