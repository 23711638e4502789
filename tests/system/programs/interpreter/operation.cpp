#include "operation.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "board.hpp"
#include "floats.hpp"
#include "tests/runtime/pmpi/persistent.h"
#include "witness.hpp"

namespace programs {

void Operation::Buffer::reset(std::size_t bytes) { memory_.assign(bytes + 2 * kGuard, kUntouched); }

bool Operation::Buffer::untouched_beyond(std::size_t bytes) const {
  const auto untouched = [](std::byte byte) { return byte == kUntouched; };
  return std::all_of(memory_.data(), data(), untouched) &&
         std::all_of(data() + bytes, memory_.data() + memory_.size(), untouched);
}

Operation::Operation(const Step& step, const Communicator& comm, const Data& data, std::uint64_t salt)
    : step_(step),
      what_(step.word("what", "allreduce")),
      comm_(comm),
      data_(data),
      count_(what_ == "barrier" ? 0 : step.number("count", 1)),
      root_(step.number("root") % comm.size),
      in_place_(what_ == "bcast" ? comm.rank == root_
                                 : step.has("in_place") && (what_ != "reduce" || comm.rank == root_)),
      salt_(mix(salt, comm.members)) {
  if (what_ == "reduce_scatter_block") blocks_.assign(comm.size, count_);
  if (what_ == "reduce_scatter") {
    for (int rank = 0; rank < comm.size; ++rank)
      blocks_.push_back(count_ * static_cast<int>(mix(step.number("root"), rank) % 4) / 2);
  }
}

Fold Operation::input() const {
  const int elements = blocks_.empty() ? count_ : std::accumulate(blocks_.begin(), blocks_.end(), 0);
  return {salt_, comm_.rank, comm_.rank, 0, static_cast<std::size_t>(elements)};
}

std::vector<Fold> Operation::results() const {
  const auto of = [&](int first, int last) {
    return Fold{salt_, first, last, 0, static_cast<std::size_t>(count_)};
  };
  const int last = comm_.size - 1;
  if (what_ == "allreduce" || (what_ == "reduce" && comm_.rank == root_)) return {of(0, last)};
  if (what_ == "scan") return {of(0, comm_.rank)};
  if (what_ == "exscan" && comm_.rank > 0) return {of(0, comm_.rank - 1)};
  if (what_ == "bcast") return {of(root_, root_)};
  if (what_ == "shift") return {of((comm_.rank + last) % comm_.size, (comm_.rank + last) % comm_.size)};
  std::vector<Fold> folds;
  if (!blocks_.empty()) {
    folds.push_back(of(0, last));
    folds[0].first_element = std::accumulate(blocks_.begin(), blocks_.begin() + comm_.rank, 0);
    folds[0].elements = blocks_[comm_.rank];
  }
  for (int rank = 0; what_ == "allgather" && rank <= last; ++rank) folds.push_back(of(rank, rank));
  return folds;
}

void Operation::fill() {
  const OwnArithmetic own_arithmetic;
  salt_ = mix(salt_, 0);
  const std::size_t input_bytes = input().elements * data_.extent;
  std::size_t result_bytes = 0;
  for (const Fold& fold : results()) result_bytes += fold.elements * data_.extent;
  // MPI leaves undefined what an exscan gives rank 0, and what follows a result in place.
  writable_bytes_ = in_place_ || what_ == "exscan" ? std::max(input_bytes, result_bytes) : result_bytes;
  send_.reset(input_bytes);
  receive_.reset(std::max(input_bytes, result_bytes));
  data_.write(input(), send_.data());
  if (in_place_) data_.write(input(), receive_.data());
}

#define IN_FORM(blocking, non_blocking, ...)                                      \
  (form == Form::Blocking      ? MPI_##blocking(__VA_ARGS__)                      \
   : form == Form::NonBlocking ? MPI_##non_blocking(__VA_ARGS__, requests.data()) \
                               : PERSISTENT(blocking)(__VA_ARGS__, MPI_INFO_NULL, requests.data()))

void Operation::call(Form form) {
  const void* const from = in_place_ ? MPI_IN_PLACE : send_.data();
  void* const to = receive_.data();
  MPI_Datatype type = data_.type;
  MPI_Op op = data_.op;
  MPI_Comm comm = comm_.handle;
  const bool counted = what_ != "shift" && form != Form::Persistent;
  const Witness witness(counted ? Witness::Call::Collective : Witness::Call::Other, what_.c_str());
  const FloatCheck float_check;
  if (what_ == "allreduce") {
    IN_FORM(Allreduce, Iallreduce, from, to, count_, type, op, comm);
  } else if (what_ == "reduce") {
    IN_FORM(Reduce, Ireduce, from, to, count_, type, op, root_, comm);
  } else if (what_ == "reduce_scatter") {
    IN_FORM(Reduce_scatter, Ireduce_scatter, from, to, blocks_.data(), type, op, comm);
  } else if (what_ == "reduce_scatter_block") {
    IN_FORM(Reduce_scatter_block, Ireduce_scatter_block, from, to, count_, type, op, comm);
  } else if (what_ == "scan") {
    IN_FORM(Scan, Iscan, from, to, count_, type, op, comm);
  } else if (what_ == "exscan") {
    IN_FORM(Exscan, Iexscan, from, to, count_, type, op, comm);
  } else if (what_ == "bcast") {
    IN_FORM(Bcast, Ibcast, to, count_, type, root_, comm);
  } else if (what_ == "barrier") {
    IN_FORM(Barrier, Ibarrier, comm);
  } else if (what_ == "allgather") {
    IN_FORM(Allgather, Iallgather, from, count_, type, to, count_, type, comm);
  } else if (what_ == "shift") {
    shift(form);
  } else {
    throw std::runtime_error("no operation is called " + what_);
  }
}

#undef IN_FORM

// A rank hears only from the one before it, so even a wildcard has one right match.
void Operation::shift(Form form) {
  const int next = (comm_.rank + 1) % comm_.size;
  const int tag = step_.number("root");
  const int source = step_.has("wildcard") ? MPI_ANY_SOURCE : (comm_.rank + comm_.size - 1) % comm_.size;
  const int wanted_tag = step_.has("wildcard") ? MPI_ANY_TAG : tag;
  if (form == Form::Blocking) {
    MPI_Sendrecv(send_.data(), count_, data_.type, next, tag, receive_.data(), count_, data_.type, source,
                 wanted_tag, comm_.handle, MPI_STATUS_IGNORE);
    return;
  }
  const auto receive = form == Form::Persistent ? MPI_Recv_init : MPI_Irecv;
  const auto send = form == Form::Persistent ? MPI_Send_init : tag % 2 == 0 ? MPI_Isend : MPI_Issend;
  receive(receive_.data(), count_, data_.type, source, wanted_tag, comm_.handle, &requests[0]);
  send(send_.data(), count_, data_.type, next, tag, comm_.handle, &requests[1]);
}

std::uint64_t Operation::check() const {
  const OwnArithmetic own_arithmetic;
  const std::byte* found = receive_.data();
  for (const Fold& fold : results()) {
    if (const auto wrong = data_.mismatch(fold, found)) log_fault("result", step_.name + ": " + *wrong);
    found += fold.elements * data_.extent;
  }
  if (const auto wrong = data_.mismatch(input(), send_.data()))
    log_fault("memory", step_.name + " changed its send buffer: " + *wrong);
  if (!receive_.untouched_beyond(writable_bytes_) || !send_.untouched_beyond(input().elements * data_.extent))
    log_fault("memory", step_.name + " wrote outside its result");
  if (!data_.rounds) return 0;
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(receive_.data()), static_cast<std::size_t>(found - receive_.data())});
}

}  // namespace programs
