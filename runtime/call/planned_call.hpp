#pragma once

#include "runtime/call/route.hpp"
#include "runtime/executor/reduction.hpp"
#include "runtime/observe/workload.hpp"

namespace treefold::runtime {

// The one way from an admitted call to its result, whatever its mode. When its turn has come it is checked,
// looked up in the table, run, and learned from. A subclass says what the steps of its program act on.
class PlannedCall {
 public:
  // `preset`, if given, runs in place of what the table has.
  PlannedCall(const Call& call, CallMode mode, Admitted admitted,
              std::shared_ptr<const Selection> preset = nullptr);
  PlannedCall(const PlannedCall&) = delete;
  PlannedCall& operator=(const PlannedCall&) = delete;
  virtual ~PlannedCall() = default;

  // For a persistent call that may wait for its turn at once. It is checked and looked up now, and then runs
  // in `own`, if that is given.
  void prepare(Session* own);

  // Only in its turn. True once it has ended; a persistent call may then be run again.
  bool advance(Waiting waiting);
  void unblock_peers() {
    if (phase_ == Phase::Running && runs_program()) unblock_program();
  }
  [[nodiscard]] Rank awaited() const {
    return phase_ == Phase::Running && runs_program() ? awaited_by_program() : -1;
  }

  [[nodiscard]] int error() const { return error_; }
  // If stock MPI ran it, and has raised any error itself.
  [[nodiscard]] bool ran_on_stock() const { return selection_ && !selection_->prepared; }
  // If this rank's operator threw.
  [[nodiscard]] const std::exception_ptr& exception() const { return exception_; }

 protected:
  virtual void begin_program(const PreparedProgram& prepared) = 0;
  virtual bool advance_program(Waiting waiting) = 0;
  virtual void unblock_program() = 0;
  [[nodiscard]] virtual Rank awaited_by_program() const = 0;

  [[nodiscard]] Links& links() const { return session_->links(admitted_.lane); }

  Call call_;
  CallMode mode_;
  Admitted admitted_;
  Session*& session_ = admitted_.session;
  Operands& operands_ = admitted_.operands;

 private:
  enum class Phase : std::uint8_t { Queued, Checking, Running, Learning };

  [[nodiscard]] bool runs_program() const { return selection_ && selection_->prepared; }
  [[nodiscard]] bool is_recorded() const {
    return session_->process_set() && !session_->settings().record.empty();
  }
  [[nodiscard]] bool looks_up_saved_costs() const;
  bool settle_arguments();
  Async<> agree_on_arguments();
  void select();
  void begin();
  [[nodiscard]] int broadcast_on_stock(Call call) const;
  void end();

  std::vector<int> counts_;  // the C API lets a request outlast the program's
  std::shared_ptr<const OperatorCosts> costs_ = admitted_.declared_costs;
  std::shared_ptr<const Selection> selection_;
  Entry* entry_ = nullptr;
  Row* tally_ = nullptr;  // null until it is looked up
  Async<> agreement_;
  Phase phase_ = Phase::Queued;
  int error_ = MPI_SUCCESS;
  std::exception_ptr exception_;
  Seconds start_{};
  CallSums share_;
};

// A call on vectors of elements.
class ElementCall final : public PlannedCall {
 public:
  using PlannedCall::PlannedCall;

 private:
  void begin_program(const PreparedProgram& prepared) override;
  bool advance_program(Waiting waiting) override;
  void unblock_program() override { reduction_->unblock_peers(); }
  [[nodiscard]] Rank awaited_by_program() const override { return reduction_->awaited(); }

  Reduction::Setup setup_;
  std::optional<Reduction> reduction_;
};

}  // namespace treefold::runtime
