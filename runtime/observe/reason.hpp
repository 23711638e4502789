#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace treefold::runtime {

// Why a call goes to stock MPI, in the order in which route() asks.
enum class Reason : std::uint8_t {
  // For all of the drop-in's calls, as MPI_Init has found.
  NoWorld,
  Disabled,
  OtherTool,
  LauncherCannotTell,
  MissingPreload,
  // For a communicator.
  ExtendedCommunicator,
  Intercommunicator,
  FaultTolerance,
  SeveralJobs,
  BeingFreed,
  UnconfirmedGroup,
  NoCommunicator,
  // For a call.
  NotAgreed,
  NotListed,
  InvalidArguments,
  LongBroadcast,
  UnknownPair,
  NoProgress,
  FortranRequest,
  SavedPlan,
  Offload,
  // What a communicator's table may select.
  RareRoot,
  StockIsFaster,
};

inline constexpr auto kReasonTexts = std::to_array<std::string_view>({
    "the program uses MPI sessions without MPI_Init",
    "TREEFOLD_DISABLE is set",
    "another library stands between the program and MPI's collectives",
    "the launcher cannot tell whether all ranks have the preload; see TREEFOLD_ON_ALL_RANKS",
    "some rank lacks the preload, or stays out",
    "the communicator is one of MPICH's thread or stream communicators",
    "the communicator is an intercommunicator",
    "MPI runs with fault tolerance",
    "the communicator joins processes of several jobs",
    "the communicator's first call comes while it is being freed",
    "the group that MPI reports is not the communicator's",
    "MPI has no communicator left for Treefold",
    "starting a request cannot wait for the ranks of a new communicator to agree",
    "TREEFOLD_COLLECTIVES does not list it",
    "an argument is not valid",
    "a broadcast has 2 GiB or more",
    "Treefold has no kernel for the operator and type",
    "this MPI library would not advance a request of Treefold's without TREEFOLD_PROGRESS_THREAD",
    "Open MPI's Fortran bindings need a request of their own for it",
    "TREEFOLD_PLAN found stock MPI faster",
    "the network offloads it",
    "its root has had too few calls to pay for a plan",
    "it was faster in a trial",
});
static_assert(kReasonTexts.size() == static_cast<std::size_t>(Reason::StockIsFaster) + 1);

constexpr std::string_view text_of(Reason reason) { return kReasonTexts[static_cast<std::size_t>(reason)]; }

}  // namespace treefold::runtime
