#include "runtime/pmpi/presence_pmix.hpp"

#include <array>
#include <atomic>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "runtime/pmpi/lookup.hpp"

namespace treefold::pmpi::pmix {

// As the PMIx standard's ABI lays them out, so that no PMIx is needed to build. Old versions have a shorter
// value, so no array of attributes is read past its first.
struct Process {
  std::array<char, 256> job{};
  std::uint32_t rank = 0;
};
struct Value {
  std::uint16_t type = 0;
  alignas(void*) std::uint8_t byte = 0;  // a bool or a scope
  std::array<char, 23> larger_types{};
};
struct Attribute {
  std::array<char, 512> key{};
  std::uint32_t directives = 0;
  Value value;
};

namespace {

constexpr int kSuccess = 0;
constexpr std::uint16_t kBoolType = 1;
constexpr std::uint16_t kScopeType = 32;
constexpr std::uint8_t kRemoteScope = 2;
constexpr std::uint8_t kGlobalScope = 3;
constexpr std::uint32_t kEveryRank = UINT32_MAX - 1;
constexpr Value kTrue{.type = kBoolType, .byte = 1};
constexpr const char* kKey = "treefold.present";

constinit std::atomic<bool> awaiting{false};
constinit Process own{};
int (*get)(const Process*, const char*, const Attribute*, std::size_t, Value**) = nullptr;
void (*empty_value)(Value*) = nullptr;  // before PMIx 4.2 there is none

template <class Function>
bool find_in_client(const char* name, Function*& function) {
  function = reinterpret_cast<Function*>(next_symbol(name));
  return function != nullptr;
}

bool is_whole_job(const Process* processes, std::size_t count) {
  return processes == nullptr || (count == 1 && processes->rank == kEveryRank &&
                                  std::strcmp(processes->job.data(), own.job.data()) == 0);
}

bool collects(const Attribute* attributes, std::size_t count) {
  return count > 0 && attributes != nullptr && std::strcmp(attributes->key.data(), "pmix.collect") == 0 &&
         attributes->value.type == kBoolType && attributes->value.byte != 0;
}

// If this fails, the others take the rank for one without the drop-in.
void announce() {
  int (*put)(std::uint8_t, const char*, Value*) = nullptr;
  int (*commit)() = nullptr;
  if (!find_in_client("PMIx_Put", put) || !find_in_client("PMIx_Commit", commit)) return;
  Value yes = kTrue;
  if (put(kGlobalScope, kKey, &yes) != kSuccess || commit() != kSuccess) return;
  find_in_client("PMIx_Get", get);
  find_in_client("PMIx_Value_destruct", empty_value);
}

bool look_up(const Process& process, const char* key, const Attribute& manner) {
  Value* value = nullptr;
  if (get(&process, key, &manner, 1, &value) != kSuccess) return false;
  if (value != nullptr && empty_value != nullptr) empty_value(value);
  std::free(value);
  return true;
}

}  // namespace

void await_fence() {
  const char* const job = std::getenv("PMIX_NAMESPACE");
  if (job == nullptr) return;
  std::snprintf(own.job.data(), own.job.size(), "%s", job);
  awaiting = true;
}

void stop_awaiting() { awaiting = false; }

bool has_announced() { return get != nullptr; }

bool finds(int rank) {
  const Process other{own.job, static_cast<std::uint32_t>(rank)};
  // Without this, the servers would wait for a missing key to come.
  const Attribute at_once{.key = {"pmix.immediate"}, .value = kTrue};
  if (look_up(other, kKey, at_once)) return true;
  // The server of PMIx 5.0 may lack what the fence collected. Asked for all of a rank's keys, it fetches them
  // from that rank's server, which has had them since the fence.
  look_up(other, nullptr, {.key = {"pmix.scope"}, .value = {.type = kScopeType, .byte = kRemoteScope}});
  return look_up(other, kKey, at_once);
}

[[gnu::visibility("default")]] int route_fence(const Process* processes, std::size_t process_count,
                                               const Attribute* attributes, std::size_t attribute_count,
                                               void* callback, void* data) asm("PMIx_Fence_nb");
int route_fence(const Process* processes, std::size_t process_count, const Attribute* attributes,
                std::size_t attribute_count, void* callback, void* data) {
  if (awaiting && is_whole_job(processes, process_count) && collects(attributes, attribute_count)) {
    stop_awaiting();
    announce();
  }
  const auto next = reinterpret_cast<decltype(&route_fence)>(stock_symbol("PMIx_Fence_nb"));
  return next(processes, process_count, attributes, attribute_count, callback, data);
}

}  // namespace treefold::pmpi::pmix
