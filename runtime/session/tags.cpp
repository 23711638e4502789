#include "runtime/session/tags.hpp"

#include "runtime/base/reentry.hpp"

namespace treefold::runtime {
namespace {

// It owns itself.
class TagExchange final : public Task {
 public:
  TagExchange(Session& session, MPI_Comm comm, int own)
      : session_(session.shared_from_this()), own_(own), tags_(session.size()) {
    session.take_turn();
    check(PMPI_Iallgather(&own_, 1, MPI_INT, tags_.data(), 1, MPI_INT, comm, &request_));
  }

 private:
  bool advance(bool /*thoroughly*/) override {
    if (!has_completed(request_)) return false;
    session_->use_tags(tags_);
    session_->end_turn();
    return true;
  }
  void conclude() override { delete this; }

  std::shared_ptr<Session> session_;
  int own_;
  std::vector<int> tags_;
  MPI_Request request_ = MPI_REQUEST_NULL;
};

}  // namespace

Outcome vote_with_tags(const Ballot& mine, MPI_Comm comm, Peers peers) {
  Outcome outcome = vote(mine, comm, peers);
  // Ranks that made and freed the same communicators lease the same tag, and need not ask.
  if (outcome.tags.empty() && outcome.all.not_loaded == 0)
    outcome.tags = gather_all(static_cast<int>(mine.tag.value), comm);
  return outcome;
}

void leave_common_tag(Session& session, MPI_Comm comm, CallMode mode) {
  if (!session.has_common_tag()) return;
  TagLease tag;
  const int own = tag.get();
  session.take_tag(std::move(tag));
  if (mode == CallMode::NonBlocking) return (new TagExchange(session, comm, own))->hand_over();
  Ballot mine = own_ballot();
  mine.tag = Proposal(own);
  session.use_tags(vote_with_tags(mine, comm, Peers::Known).tags);
}

std::shared_ptr<Session> session_within(std::shared_ptr<ProcessSet> process_set, MPI_Comm comm) {
  ProcessGroup group(comm);
  std::vector<Rank> members = process_set->ranks_of(group);
  return std::make_shared<Session>(std::move(group), rank_in(comm), std::move(process_set),
                                   std::move(members));
}

}  // namespace treefold::runtime
