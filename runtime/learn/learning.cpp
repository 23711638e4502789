#include "runtime/learn/learning.hpp"

#include "runtime/base/assertions.hpp"
#include "runtime/learn/challengers.hpp"
#include "runtime/learn/review.hpp"
#include "runtime/platform/isolated.hpp"

namespace treefold::runtime {
namespace {

// A call counts once more towards a review for each so many bytes, which take about as long as a latency.
constexpr Bytes kBytesPerWeight = 16 << 10;

Async<> end_round(Session& session, Entry& entry) {
  Trial& trial = entry.trial.value();
  Trial::Times times = trial.times();
  co_await session.service().maximum(times);
  run_isolated([&] {
    Seconds lost{};
    for (std::size_t pair = 0; pair < times.size(); pair += 2) lost += Seconds(times[pair] - times[pair + 1]);
    const Trial::Verdict verdict = trial.judge(times);
    charge(session, agreement_time(session) + (trial.ratio() > 1 ? std::max(lost, Seconds{}) : Seconds{}));
    if (verdict != Trial::Verdict::Open) settle_trial(session, entry, verdict == Trial::Verdict::Faster);
  });
  entry.schedule();
}

std::uint64_t digest_of_table(const Table& table) {
  std::vector<std::int64_t> numbers{table.weight, table.next_review};
  for (const auto& entry : table.entries) {
    numbers.insert(numbers.end(), {static_cast<std::int64_t>(entry->key().bytes()), entry->key().root,
                                   entry->calls, entry->first->time.count(), std::ssize(entry->challengers),
                                   entry->in_use.is_stock, entry->in_use.plan.has_value()});
  }
  return digest_of(numbers);
}

}  // namespace

Entry* entry_for(Session& session, const std::shared_ptr<const Selection>& first, const Call& call) {
  const PlanKey& key = first->key;
  const Settings& settings = session.settings();
  const bool teaches = settings.learn && (key.adaptable || may_go_to_stock(key, settings) ||
                                          (!settings.save_profile.empty() && !session.machine().measured()));
  if (session.size() == 1 || (!teaches && !session.is_reported())) return nullptr;
  if (Entry* const known = session.table().find(key)) return known->settled ? nullptr : known;
  Entry* const entry = session.table().add(first);
  if (entry == nullptr) return nullptr;
  entry->weight = 1 + static_cast<std::int64_t>(key.bytes() / kBytesPerWeight);
  if (teaches && key.adaptable && !key.predefined) entry->metered_until = kMeteredCalls;
  entry->op = call.op;
  entry->type = is_reduction(key.collective) ? call.type : MPI_BYTE;
  return entry;
}

std::shared_ptr<const Selection> selection_for(Session& session, Entry& entry,
                                               std::shared_ptr<const Selection> first, bool timed) {
  const bool challenges =
      timed && !session.table().owes_agreement && entry.trial && entry.trial->challenger_is_next();
  Alternative& chosen = challenges ? entry.challengers.front() : entry.in_use;
  if (!chosen.plan && !chosen.is_stock) return first;
  std::shared_ptr<const Selection>& selection = chosen.selections.at(first->in_place ? 1 : 0);
  if (!selection) {
    run_isolated([&] {
      selection = std::make_shared<const Selection>(session.plan_cache().prepare(
          chosen.plan ? &*chosen.plan : nullptr, entry.key(), first->in_place, " (learned)"));
    });
  }
  return selection;
}

void learn_from_call(Session& session, Entry& entry, Row& row, Bytes bytes, Seconds time, bool has_met_all) {
  Table& table = session.table();
  table.count(entry);
  entry.add_time(time, bytes, row);
  // Reviews grow rare, so a kind of call that none has seen, as in a program's next phase, brings one forward
  // each time that its calls double.
  const bool doubled = (entry.calls & (entry.calls - 1)) == 0;
  if (doubled && table.knowledge && !entry.reviewed && entry.calls * entry.weight >= Table::kFirstReview)
    table.next_review = table.weight;
  if (entry.trial && entry.trial->add(time)) table.awaits_verdict = &entry;
  entry.schedule();
  if (table.owes_agreement || (table.awaits_verdict == nullptr && table.weight < table.next_review)) return;
  table.owes_agreement = true;
  table.is_overdue = !has_met_all;
  if (table.is_overdue) session.shortcuts().clear();  // or the call that can hold it might take one
}

Async<> hold_agreements(Session& session, MPI_Comm comm) {
  Table& table = session.table();
  table.owes_agreement = false;
  if (table.is_overdue) session.shortcuts().clear();  // they count no calls
  if (assertion_level == AssertionLevel::AcrossRanks || session.settings().check)
    co_await session.service().assert_alike(digest_of_table(table), "all ranks have one table");
  if (Entry* const entry = std::exchange(table.awaits_verdict, nullptr)) co_await end_round(session, *entry);
  if (table.weight >= table.next_review) co_await review(session, comm);
}

}  // namespace treefold::runtime
