#include "attributes.hpp"

#include <deque>
#include <mutex>

#include "board.hpp"
#include "requests.hpp"

namespace programs {

struct Attribute {
  const Step& step;
  int key = MPI_KEYVAL_INVALID;

  bool acts_on(const std::string& event) const {
    const std::string on = step.word("on", "delete");
    return on == event || on == "both";
  }
};

namespace {

struct Bequest {
  const Step& step;
  Communicator comm;
};

thread_local Occasion* present_occasion = nullptr;
std::atomic<int> bequests_due = 0;

// Returns a hash of the bits.
std::uint64_t run_in_callback(const Step& step, const Communicator& comm) {
  const std::unique_ptr<Data> data = make_data(step.word("data", "int_sum"));
  Requests requests;
  requests.add(step, comm, *data, mix(step.line, own_position->line));
  requests.repeat(step);
  data->free_handles();
  return requests.bits();
}

int on_copy(MPI_Comm handle, int, void*, void* value, void* copy, int* copied) {
  const Attribute& attribute = *static_cast<Attribute*>(value);
  Occasion::on_callback(false, handle, attribute);
  *static_cast<void**>(copy) = value;
  *copied = attribute.acts_on("copy") ? 1 : 0;
  return MPI_SUCCESS;
}

int on_delete(MPI_Comm handle, int, void* value, void*) {
  Occasion::on_callback(true, handle, *static_cast<Attribute*>(value));
  return MPI_SUCCESS;
}

int on_finalize(MPI_Comm, int, void* value, void*) {
  const std::unique_ptr<Bequest> bequest(static_cast<Bequest*>(value));
  Communicator& comm = bequest->comm;
  own_position->line = bequest->step.line;
  own_position->state = State::Busy;
  log_bits(comm.members, run_in_callback(bequest->step, comm));
  if (comm.handle != MPI_COMM_WORLD) free_communicator(comm);
  own_position->state = State::Finalizing;
  --bequests_due;
  return MPI_SUCCESS;
}

}  // namespace

Occasion::Occasion(Kind kind, const Communicator& comm)
    : kind_(kind), comm_(comm), due_(comm.attribute != nullptr) {
  present_occasion = this;
}

Occasion::~Occasion() {
  present_occasion = nullptr;
  if (due_) log_fault("callback", "the callback of " + comm_.attribute->step.name + " did not run");
}

void Occasion::on_callback(bool deletes, MPI_Comm handle, const Attribute& attribute) {
  Occasion* const now = present_occasion;
  const std::string event = deletes ? "delete" : "copy";
  if (now == nullptr || !now->due_ || now->comm_.handle != handle ||
      deletes != (now->kind_ == Kind::Delete)) {
    log_fault("callback", "the " + event + " callback of " + attribute.step.name + " ran without cause");
    return;
  }
  now->due_ = false;
  if (now->kind_ != Kind::LocalCopy && attribute.acts_on(event)) run_in_callback(attribute.step, now->comm_);
}

void attach(const Step& step, Communicator& comm) {
  // Copies of the communicator share it, and may last until MPI_Finalize.
  static std::deque<Attribute> all;
  static std::mutex mutex;
  {
    const std::scoped_lock lock(mutex);
    all.push_back({step});
    comm.attribute = &all.back();
  }
  MPI_Comm_create_keyval(on_copy, on_delete, &comm.attribute->key, nullptr);
  MPI_Comm_set_attr(comm.handle, comm.attribute->key, comm.attribute);
}

void detach(Communicator& comm) {
  if (comm.attribute == nullptr) return;
  const Occasion occasion(Occasion::Kind::Delete, comm);
  MPI_Comm_delete_attr(comm.handle, comm.attribute->key);
  comm.attribute = nullptr;
}

void free_communicator(Communicator& comm) {
  if (comm.handle == MPI_COMM_NULL) return;
  const Occasion occasion(Occasion::Kind::Delete, comm);
  MPI_Comm_free(&comm.handle);
}

Attribute* inherited_from(const Communicator& comm) {
  return comm.attribute != nullptr && comm.attribute->acts_on("copy") ? comm.attribute : nullptr;
}

// MPI deletes these in the reverse of the order in which they were set.
void run_at_finalize(const Step& step, const Communicator& comm) {
  int key = MPI_KEYVAL_INVALID;
  ++bequests_due;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_finalize, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, new Bequest{step, comm});
  MPI_Comm_free_keyval(&key);
}

void check_that_finalize_ran_all() {
  if (bequests_due != 0) log_fault("callback", "MPI_Finalize left out a delete callback of MPI_COMM_SELF");
}

}  // namespace programs
