#pragma once

#include <chrono>

#include "planner/costs/machine.hpp"

// Every number that the model and the chooser use and that is not measured into the Profile, with its reason.
// The costs that stand in for a profile are in costs/builtin.cpp.
namespace treefold::planner {

// The replay

// Transports with a window give a flow a share of a link that falls with its round trip. This much of every
// round trip is in the hosts, and so keeps a share finite.
inline constexpr Seconds kLeastLatency = std::chrono::microseconds(1);
// A message skips the sharing of links if one from every rank would take less than this part of receiving it.
inline constexpr double kNegligibleQueue = 0.25;
// A pipeline has settled by the first of these segments, and its pace is taken up to the second.
inline constexpr std::size_t kSettled = 16;
inline constexpr std::size_t kPaced = 48;

// Estimates. These make a closed form follow the replay, and a property test holds them to it.

inline constexpr double kBunched = 0.3;  // the share of a burst that arrives at the very end
inline constexpr double kInStep = 0.7;   // the share of a message's latency and transfer that a pass takes
inline constexpr double kQueued = 4;     // segments on an uplink at once, where they are posted ahead

// The search

inline constexpr Seconds kReplayOfAMessage = std::chrono::nanoseconds(500);
// Surveying the ranks and growing the trees, for each rank; and the same where forests are grown too.
inline constexpr Seconds kSearchOfARank = std::chrono::microseconds(2);
inline constexpr Seconds kSearchOfARankWithForests = std::chrono::microseconds(25);
// Messages to replay for one choice. A running job has each rank wait.
inline constexpr double kJobBudget = 40'000;
inline constexpr double kOfflineBudget = 1'000'000;
// Beyond this, even the commands let good estimates cut the search of other families short.
inline constexpr Rank kMostRanksSearchedInFull = 1 << 13;
// So a job spends on a choice at most about a hundred times what the call will take.
inline constexpr double kJobBudgetPerSecond = 2e8;
// So many combines or copies take as long to replay as one message.
inline constexpr double kStepsPerMessage = 8;
// An estimate this far behind the best time is not worth a replay.
inline constexpr double kHopeless = 2;
// Each further segment is a chance for noise that the model does not know, so it must gain this much.
inline constexpr double kWorthMoreSegments = 0.985;
inline constexpr std::size_t kMostSegments = 64;
// Pipelines of one shape differ little, so only those this near the best estimate are kept.
inline constexpr double kWorthKeeping = 1.15;
// Wider groups and more trees gain under a few per cent, and have the most messages.
inline constexpr Rank kWidestRadix = 64;
inline constexpr Rank kMostTrees = 16;
// A ring's plan grows with the square of its ranks.
inline constexpr std::size_t kLongestRing = 512;
// Ranks whose costs differ by less count as equal; those this far behind most others may be spared work.
inline constexpr double kNoise = 1.1;
inline constexpr double kSlow = 1.3;
// A fabric's ports, and the CPU time of its messages, lie within this factor of the guess either way.
inline constexpr double kSpreadOfAClass = 2;
// So many plans are replayed at both ends of that, if they are this near the best and the budget allows.
inline constexpr std::size_t kMostHedged = 6;
inline constexpr double kWorthHedging = 1.15;
// A pipeline does not treat two tiers as one if their latencies differ by more: near flows would starve far
// ones.
inline constexpr double kUnfair = 4;
// On an unknown network, wider groups would send much more across racks than recursive halving does.
inline constexpr Rank kWidestGuess = 8;

// Memory and caches

// The scratch memory that a plan may need on one rank, unless a few elements alone take more.
inline constexpr Bytes kScratchBytes = Bytes{3} << 20;
// Up to here a reduce-scatter on one host may run as an allreduce, whose copy of the input stays in the
// caches.
inline constexpr Bytes kWholeVectorLimit = Bytes{1} << 20;
// Ranks that share a cache or a host also share the way out of it, whose cost for each message no profile
// has. So only as many speak for them all as would each carry this much.
inline constexpr Bytes kLeastSliceToSpeak = 512;
// A further segment of a chain costs two real cores 0.3 to 1 us, which the time of a lone message does not
// show. That is about what so many bytes take.
inline constexpr Bytes kLeastChainSegmentInMemory = Bytes{8} << 10;
// Beyond half a cell, ranks on one host that each combine the whole vector overflow the first cache.
inline constexpr Bytes kLongestExchangeInMemory = kCellBytes / 2;

}  // namespace treefold::planner
