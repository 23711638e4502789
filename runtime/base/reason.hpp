#pragma once

#include <cstdint>

namespace treefold::runtime {

// Why a call went to stock MPI.
enum class Reason : std::uint8_t {
  Disabled,
  Intercommunicator,
  InvalidArguments,
  UnknownPair,
  NoCommunicator,
  SavedPlan,
  NotLoaded,
  NoWorld,
  SeveralJobs,
  FaultTolerance,
  ExtendedCommunicator,
  NotListed,
  NotAgreed,
  NoProgress,
  LongBroadcast,
  Offload,
  StockIsFaster,
  MissingPreload,
  RareRoot,
};

}  // namespace treefold::runtime
