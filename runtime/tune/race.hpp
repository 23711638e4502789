#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "runtime/measure/starter.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/tune/trial_data.hpp"

namespace treefold::runtime {

enum class Pacing : std::uint8_t {
  PerCall,     // each call from a common start to the last rank's finish
  BackToBack,  // the slowest rank's mean over an unbroken run of calls
};

// A simulation is exact, so there one call of each contender is enough.
struct RaceRules {
  Pacing pacing = Pacing::PerCall;
  bool fresh_input = false;  // rewritten before every call; back to back, that is inside the timing
  bool warm_up = true;
  Seconds budget{0.1};  // for all contenders together; slow calls overrun it to get `least_rounds`
  int least_rounds = 3;
  std::size_t learning_calls = 0;  // made first, at the same pace, and not timed
  Bytes evicted = 0;               // of other memory, rewritten before each call that is timed on its own
};

struct Timing {
  Seconds median{};
  double spread = 0;                 // the interquartile range over the median
  std::optional<std::size_t> wrong;  // elements, over all ranks and rounds; none if it could not be checked
  Seconds least{};
  Seconds greatest{};
};

using Contender = std::function<void(const PlainCall&)>;

// Collective. Times the contenders in alternating rounds, so that drift and noise fall on all alike, and
// checks the last result of each round. Every rank gets the same timings.
std::vector<Timing> race(const Team& team, Starter& starter, TrialData& data,
                         std::span<const Contender> contenders, const RaceRules& rules);

}  // namespace treefold::runtime
