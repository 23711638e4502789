#include "runtime/observe/journal.hpp"

#include <fmt/format.h>

#include "planner/formats/files.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/base/threads.hpp"
#include "runtime/measure/team.hpp"
#include "runtime/operators/registry.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

struct Journal {
  MpiMutex mutex;
  Workload workload;
  std::string path;
  bool is_an_input = false;
  // Only after an agreement of the whole job is every rank sure to come and merge its journal.
  bool kept_by_all = false;
};

// 0 if the members are not evenly spaced in MPI_COMM_WORLD, as a grid's rows and columns are.
Rank stride_of(const ProcessGroup& group) {
  const std::vector<Rank> ranks = ProcessGroup(MPI_COMM_WORLD).ranks_of(group);
  if (ranks.size() < 2) return static_cast<Rank>(ranks.size());
  const Rank stride = ranks[1] - ranks[0];
  const auto uneven = std::ranges::adjacent_find(ranks, [&](Rank a, Rank b) { return b - a != stride; });
  return stride > 0 && uneven == ranks.end() ? stride : 0;
}

std::string operator_name(MPI_Op op) {
  if (is_predefined(op)) return std::string(predefined_name(op));
  const std::string id = operator_id(op);
  return id.empty() ? std::string(CallKind::kUnnamedOperator) : id;
}

// A program names its own types as it likes, and not alike on every rank.
std::string type_name(MPI_Datatype type) {
  std::array<char, MPI_MAX_OBJECT_NAME> name{};
  int length = 0;
  PMPI_Type_get_name(type, name.data(), &length);
  return std::string_view(name.data()).starts_with("MPI_") ? name.data() : "derived";
}

// It must not throw, since the other ranks wait for this one.
void merge_journals(std::string& earlier, const std::string& later) try {
  Workload workload = parse_workload(earlier, "a rank's journal");
  merge_into(workload, parse_workload(later, "a rank's journal"));
  earlier = to_text(workload);
} catch (const planner::InputError& error) {
  say(fmt::format("TREEFOLD_RECORD leaves out some ranks: {}", error.what()));
}

// Keeps the communicators that this rank leads, and lets its own times stand for all of their ranks.
void keep_own_view(Workload& workload) {
  std::erase_if(workload, [](const auto& entry) { return entry.second.calls == 0; });
  for (auto& [kind, sums] : workload) {
    sums.time *= kind.ranks;
    sums.late *= kind.ranks;
  }
}

template <class Action>
void warn_on_failure(Action action) {
  try {
    action();
  } catch (const planner::InputError& error) {
    say_once(fmt::format("TREEFOLD_RECORD: {}", error.what()));
  }
}

void save_journal() {
  auto& journal = immortal<Journal>();
  const Rank rank = rank_in(MPI_COMM_WORLD);
  std::optional<PrivateComm> everyone;
  if (journal.kept_by_all) everyone.emplace(MPI_COMM_WORLD);
  const bool merges = everyone && everyone->get() != MPI_COMM_NULL;
  if (!merges) keep_own_view(journal.workload);
  std::string text = to_text(journal.workload);
  if (merges) {
    const Team team(everyone->get(), false);
    text = team.finish(team.service().gather(std::move(text), merge_journals));
  }
  if (text.empty() || text == to_text(Workload()) || journal.is_an_input) return;
  const std::string path = rank == 0 ? journal.path : fmt::format("{}.{}", journal.path, rank);
  warn_on_failure([&] { planner::write_text(path, text); });
}

}  // namespace

void open_journal(const std::string& path, bool by_whole_job) {
  auto& journal = immortal<Journal>();
  const std::scoped_lock lock(journal.mutex);
  if (journal.path.empty()) {
    std::error_code no_directory;  // the program may change its directory before it ends
    journal.path = (std::filesystem::current_path(no_directory) / path).string();
    if (rank_in(MPI_COMM_WORLD) == 0) {
      warn_on_failure([&] {
        const std::optional<std::string> loss = loss_by_writing(journal.path, own_settings());
        journal.is_an_input = loss.has_value();
        if (loss) throw planner::InputError(*loss);
        planner::check_writable(journal.path);
      });
    }
    at_finalize(save_journal);
  }
  journal.kept_by_all = journal.kept_by_all || by_whole_job;
}

void add_to_journal(const Call& call, const Operator& op, const ProcessGroup& group, Rank ranks,
                    const CallSums& share) {
  const bool reduces = is_reduction(call.collective);
  const CallKind kind{call.collective,
                      ranks,
                      stride_of(group),
                      reduces ? operator_name(call.op) : "none",
                      op.opaque() ? "object"
                      : reduces   ? type_name(call.type)
                                  : "MPI_BYTE",
                      CountRange::around(share.largest).least};
  auto& journal = immortal<Journal>();
  const std::scoped_lock lock(journal.mutex);
  journal.workload[kind] += share;
}

}  // namespace treefold::runtime
