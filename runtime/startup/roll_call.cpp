#include "runtime/startup/roll_call.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <chrono>

#include "runtime/call/route.hpp"
#include "runtime/comm/agreement.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/operators/held_handles.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

constinit Neighbours own_neighbours;
constinit std::optional<Reason> own_doubt;

void say_why(std::string_view cause) {
  if (!own_neighbours.is_sites || own_settings().report)
    say(fmt::format("the job runs on stock MPI: {}", cause));
}

// Up and down a binomial tree, in which only ranks that have announced themselves send each other anything.
// If any rank has not, every piece that is left of the tree borders on such a rank.
bool have_all_announced(bool (*has_announced)(int), Rank rank, Rank ranks) {
  constexpr int kTag = 0;
  if (!has_announced(rank)) return false;  // it came too late for the others
  int present = 1;
  const auto hear = [&](Rank other) {
    int theirs = 0;
    if (has_announced(other))
      check(PMPI_Recv(&theirs, 1, MPI_INT, other, kTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE));
    present &= theirs;
  };
  const auto tell = [&](Rank other) {
    if (has_announced(other)) check(PMPI_Send(&present, 1, MPI_INT, other, kTag, MPI_COMM_WORLD));
  };
  Rank bit = 1;
  for (; (rank & bit) == 0 && rank + bit < ranks; bit *= 2) hear(rank + bit);
  if (rank != 0) {
    tell(rank & (rank - 1));
    hear(rank & (rank - 1));
  }
  for (bit /= 2; bit > 0; bit /= 2) tell(rank + bit);
  return present != 0;
}

// On the first rank that has announced itself.
void name_absent_ranks(bool (*has_announced)(int), Rank rank, Rank ranks) {
  std::vector<Rank> absent;
  for (Rank other = 0; other < ranks; ++other) {
    if (!has_announced(other)) {
      absent.push_back(other);
    } else if (other < rank) {
      return;
    }
  }
  if (absent.empty() || !has_announced(rank)) return;
  say_why(fmt::format("{} of {} ranks lack the preload or stay out, rank {} among them", absent.size(), ranks,
                      absent.front()));
}

std::optional<Reason> ask_launcher(bool (*has_announced)(int)) {
  const Rank rank = rank_in(MPI_COMM_WORLD);
  const Rank ranks = size_of(MPI_COMM_WORLD);
  if (ranks == 1) return {};
  if (has_announced == nullptr) {
    if (rank == 0) say_why(text_of(Reason::LauncherCannotTell));
    return Reason::LauncherCannotTell;
  }
  if (have_all_announced(has_announced, rank, ranks)) return {};
  name_absent_ranks(has_announced, rank, ranks);
  return Reason::MissingPreload;
}

// With the promise that all ranks have the preload. One that lacks it after all looks like one that is late.
std::optional<Reason> ask_ranks() {
  constexpr std::chrono::seconds kBeforeHint(20);
  const Rank rank = rank_in(MPI_COMM_WORLD);
  int doubts = own_doubt ? 1 : 0;
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Iallreduce(MPI_IN_PLACE, &doubts, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD, &request));
  const auto hint_at = std::chrono::steady_clock::now() + kBeforeHint;
  // A few ranks give the hint, spread so that one of them is likely to have the preload.
  for (bool hints = (rank & (rank - 1)) == 0; !Completion(request).poll(); sched_yield()) {
    if (std::chrono::steady_clock::now() < hint_at || !std::exchange(hints, false)) continue;
    say(fmt::format(
        "rank {} has waited {} s in MPI_Init; if the job hangs, some ranks lack the preload although "
        "TREEFOLD_ON_ALL_RANKS is set",
        rank, kBeforeHint.count()));
  }
  if (doubts == 0 || own_doubt) return own_doubt;
  if (rank == 0) say_why(fmt::format("{} of {} ranks stay out", doubts, size_of(MPI_COMM_WORLD)));
  return Reason::MissingPreload;
}

std::optional<Reason> make_process_set() {
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Comm_idup(MPI_COMM_WORLD, &copy, &request));
  while (!Completion(request).poll()) sched_yield();
  check(PMPI_Comm_set_errhandler(copy, MPI_ERRORS_RETURN));
  read_surroundings();  // MPI_Init may have bound the process
  open_directory();
  return agree_in_init(copy);
}

std::optional<Reason> reason_to_leave_job(bool (*has_announced)(int)) {
  const bool is_promised = own_settings().on_all_ranks;
  if (own_doubt && !is_promised) return own_doubt;
  if (!mpi_is_running()) return own_doubt.value_or(Reason::NoWorld);
  if (mpi_traits().tolerates_faults) return Reason::FaultTolerance;
  const std::optional<Reason> reason = is_promised ? ask_ranks() : ask_launcher(has_announced);
  return reason ? reason : make_process_set();
}

}  // namespace

bool prepare_roll_call(const Neighbours& neighbours) {
  own_neighbours = neighbours;
  program_links_api = neighbours.links_api;
  read_surroundings();
  const Settings& settings = own_settings();
  if (settings.disable && settings.record.empty()) {
    own_doubt = Reason::Disabled;
  } else if (neighbours.other_tool != nullptr) {
    own_doubt = Reason::OtherTool;
  }
  return !own_doubt && !settings.on_all_ranks;
}

bool call_roll(bool (*has_announced)(int)) {
  const QuietFloats quiet;
  drop_in_refusal = reason_to_leave_job(has_announced);
  drop_in_sees_frees = !drop_in_refusal;
  if (!drop_in_refusal) return true;
  note_staying_out(*drop_in_refusal);
  if (!launched_first()) return false;
  say_complaints();
  if (own_doubt == Reason::OtherTool) {
    say_why(fmt::format("{} stands between the program and MPI's collectives", own_neighbours.other_tool));
  } else if (own_settings().report && (own_doubt || drop_in_refusal == Reason::FaultTolerance)) {
    say_why(text_of(*drop_in_refusal));
  }
  return false;
}

}  // namespace treefold::runtime
