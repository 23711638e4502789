#include "witness.hpp"

#include <dlfcn.h>

#include "board.hpp"

namespace programs {
namespace {

const auto tool_calls = reinterpret_cast<long (*)()>(dlsym(RTLD_DEFAULT, "program_tool_calls"));
const bool tool_counts_collectives = dlsym(RTLD_DEFAULT, "program_tool_counts_collectives") != nullptr;

}  // namespace

Witness::Witness(Call call, const char* name) : name_(name) {
  if (tool_calls != nullptr && (call == Call::Collective ? tool_counts_collectives : call != Call::Other))
    before_ = tool_calls();
}

Witness::~Witness() {
  static std::atomic_flag logged;
  if (before_ >= 0 && tool_calls() == before_ && !logged.test_and_set()) log_fact("unseen", name_);
}

}  // namespace programs
