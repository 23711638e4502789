#include "requests.hpp"

#include <sched.h>

#include <stdexcept>

#include "board.hpp"
#include "floats.hpp"

namespace programs {

bool complete(std::vector<MPI_Request>& handles, const std::string& how) {
  const int count = static_cast<int>(handles.size());
  int done = 1;
  int index = MPI_UNDEFINED;
  std::vector<int> indices(handles.size());
  const FloatCheck float_check;
  if (how == "wait") {
    for (int i = count; i-- > 0; ++own_position->ticks) MPI_Wait(&handles[i], MPI_STATUS_IGNORE);
  } else if (how == "waitall") {
    MPI_Waitall(count, handles.data(), MPI_STATUSES_IGNORE);
  } else if (how == "waitany") {
    MPI_Waitany(count, handles.data(), &index, MPI_STATUS_IGNORE);
  } else if (how == "waitsome") {
    MPI_Waitsome(count, handles.data(), &index, indices.data(), MPI_STATUSES_IGNORE);
  } else if (how == "test") {
    for (int i = 0; i < count && done != 0; ++i) MPI_Test(&handles[i], &done, MPI_STATUS_IGNORE);
  } else if (how == "testall") {
    MPI_Testall(count, handles.data(), &done, MPI_STATUSES_IGNORE);
  } else if (how == "testany") {
    MPI_Testany(count, handles.data(), &index, &done, MPI_STATUS_IGNORE);
  } else if (how == "testsome") {
    MPI_Testsome(count, handles.data(), &index, indices.data(), MPI_STATUSES_IGNORE);
  } else if (how == "get_status") {
    for (int i = 0; i < count && done != 0; ++i) MPI_Request_get_status(handles[i], &done, MPI_STATUS_IGNORE);
    if (done != 0) MPI_Waitall(count, handles.data(), MPI_STATUSES_IGNORE);
  } else {
    throw std::runtime_error("no way to complete is called " + how);
  }
  return done != 0 && index == MPI_UNDEFINED;
}

void complete_all(std::vector<MPI_Request>& handles, const std::string& how) {
  for (std::size_t tries = 0; !complete(handles, how); ++tries) {
    // Each wait completes a request, so any beyond their number is no progress.
    if (how.starts_with("wait") && tries < handles.size()) {
      ++own_position->ticks;
    } else {
      sched_yield();
    }
  }
}

void Requests::add(const Step& step, const Communicator& comm, const Data& data, std::uint64_t salt) {
  operations_.emplace_back(step, comm, data, salt);
}

void Requests::call(Form form) {
  handles_.clear();
  for (Operation& operation : operations_) {
    operation.fill();
    operation.call(form);
    ++own_position->ticks;
    for (MPI_Request request : operation.requests) {
      if (request != MPI_REQUEST_NULL) handles_.push_back(request);
    }
  }
  active_ = form != Form::Persistent;
  if (form == Form::Blocking) check_results();
}

void Requests::start(bool all_at_once) {
  for (Operation& operation : operations_) operation.fill();
  const FloatCheck float_check;
  if (all_at_once && !handles_.empty()) {
    MPI_Startall(static_cast<int>(handles_.size()), handles_.data());
  } else {
    for (MPI_Request& handle : handles_) MPI_Start(&handle);
  }
  ++own_position->ticks;
  active_ = true;
}

void Requests::test(const std::string& how) {
  if (active_ && (handles_.empty() || complete(handles_, how))) check_results();
}

void Requests::wait(const std::string& how) {
  if (!active_) return;
  if (!handles_.empty()) complete_all(handles_, how);
  check_results();
}

void Requests::free() {
  for (MPI_Request& handle : handles_) MPI_Request_free(&handle);
}

void Requests::repeat(const Step& step) {
  const std::string form = step.word("form", "blocking");
  if (form == "persistent") call(Form::Persistent);
  for (int i = step.number("times", 1); i > 0; --i) {
    if (form == "persistent") {
      start(step.has("all"));
    } else {
      call(form == "blocking" ? Form::Blocking : Form::NonBlocking);
    }
    wait(step.word("how", "wait"));
  }
  if (form == "persistent") free();
}

void Requests::check_results() {
  active_ = false;
  for (const Operation& operation : operations_) {
    if (const std::uint64_t bits = operation.check(); bits != 0) bits_ = mix(bits_, bits);
  }
}

}  // namespace programs
