#include "runtime/learn/learning.hpp"

#include "runtime/base/isolated.hpp"
#include "runtime/learn/challengers.hpp"
#include "runtime/learn/review.hpp"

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

Async<> hold_agreements(Session& session, Entry& entry, bool ends_round, MPI_Comm comm) {
  if (ends_round) co_await end_round(session, entry);
  if (session.table().weight >= session.table().next_review) co_await review(session, comm);
}

}  // namespace

Entry* entry_for(Session& session, const std::shared_ptr<const Selection>& first, const Call& call) {
  const PlanKey& key = first->key;
  const Settings& settings = session.settings();
  const bool teaches = settings.learn && (key.adaptable || may_go_to_stock(key, settings) ||
                                          (!settings.save_profile.empty() && !session.machine().measured()));
  if (!session.has_own_tags() || session.size() == 1 || (!teaches && !session.is_reported())) return nullptr;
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
  const bool challenges = timed && entry.trial && entry.trial->challenger_is_next();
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

Async<> learn_from_call(Session& session, Entry& entry, Row& row, Bytes bytes, Seconds time, MPI_Comm comm) {
  Table& table = session.table();
  table.count(entry);
  entry.add_time(time, bytes, row);
  // Reviews grow rare, so a kind of call that none has seen, as in a program's next phase, brings one forward
  // each time that its calls double.
  const bool doubled = (entry.calls & (entry.calls - 1)) == 0;
  if (doubled && table.knowledge && !entry.reviewed && entry.calls * entry.weight >= Table::kFirstReview)
    table.next_review = table.weight;
  const bool ends_round = entry.trial && entry.trial->add(time);
  entry.schedule();
  if (!ends_round && table.weight < table.next_review) return {};
  return hold_agreements(session, entry, ends_round, comm);
}

}  // namespace treefold::runtime
