#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

// Checks of Treefold's own logic. One that fails ends the job, since a result could otherwise be wrong.
namespace treefold::runtime {

enum class AssertionLevel : std::uint8_t {
  Local,        // needs no message, and is always on
  AcrossRanks,  // also compares the ranks' states wherever they agree anyway; see Service::assert_alike()
};

// The tests raise it, and so does TREEFOLD_CHECK for its communicators. It must be the same on all ranks.
inline constinit AssertionLevel assertion_level = AssertionLevel::Local;

[[noreturn, gnu::noinline]] inline void fail_assertion(const char* claim) {
  throw std::logic_error(std::string("this should hold, and does not: ") + claim);
}

inline void assert_that(bool holds, const char* claim) {
  if (!holds) [[unlikely]]
    fail_assertion(claim);
}

}  // namespace treefold::runtime
