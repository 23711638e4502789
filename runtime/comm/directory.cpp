#include "runtime/comm/directory.hpp"

#include <deque>

#include "runtime/base/message.hpp"
#include "runtime/base/process.hpp"
#include "runtime/observe/report.hpp"

namespace treefold::runtime {
namespace {

struct Directory {
  Directory();

  int key = MPI_KEYVAL_INVALID;
  MpiMutex mutex;
  std::deque<Communicator> entries;
  std::vector<Communicator*> unused;
  // It has no attribute, since a program may reduce on it while MPI_Finalize deletes its attributes.
  Communicator self;
};

Communicator& unused_entry(Directory& directory) {
  const std::scoped_lock lock(directory.mutex);
  if (directory.unused.empty()) return directory.entries.emplace_back();
  Communicator& entry = *directory.unused.back();
  directory.unused.pop_back();
  return entry;
}

// A communicator is duplicated at the same point of its calls on every rank, so they all inherit its process
// set or none does.
int on_duplicate(MPI_Comm /*comm*/, int /*key*/, void* /*extra*/, void* value, void* copy, int* copied) try {
  const auto& parent = *static_cast<Communicator*>(value);
  std::shared_ptr<ProcessSet> known;
  if (const auto* const unagreed = std::get_if<Unagreed>(&parent.state)) known = unagreed->known;
  if (std::holds_alternative<Ready>(parent.state)) known = parent.session->process_set();
  *copied = known ? 1 : 0;
  if (!known) return MPI_SUCCESS;
  Communicator& child = unused_entry(immortal<Directory>());
  child.state = Unagreed{.known = std::move(known)};
  *static_cast<Communicator**>(copy) = &child;
  return MPI_SUCCESS;
} catch (...) {
  abort_job();
}

int on_free(MPI_Comm /*comm*/, int /*key*/, void* value, void* /*extra*/) try {
  auto& entry = *static_cast<Communicator*>(value);
  entry.comm = MPI_COMM_NULL;
  entry.state = Unagreed{};
  entry.session = nullptr;
  auto& directory = immortal<Directory>();
  const std::scoped_lock lock(directory.mutex);
  directory.unused.push_back(&entry);
  return MPI_SUCCESS;
} catch (...) {
  abort_job();
}

Directory::Directory() {
  prepare_process(Moment::FirstCall);
  open_report();
  check(PMPI_Comm_create_keyval(on_duplicate, on_free, &key, nullptr));
}

}  // namespace

Communicator& communicator_of(MPI_Comm comm) {
  if (Communicator* const recent = recall(comm)) return *recent;
  auto& directory = immortal<Directory>();
  Communicator* entry = &directory.self;
  int found = 1;
  if (comm != MPI_COMM_SELF) check(PMPI_Comm_get_attr(comm, directory.key, &entry, &found));
  if (found == 0) check(PMPI_Comm_set_attr(comm, directory.key, entry = &unused_entry(directory)));
  entry->comm.store(comm, std::memory_order_release);
  recent_slot_of(comm).store(entry, std::memory_order_release);
  return *entry;
}

void forget_recent_communicators() {
  for (auto& slot : recent_communicators) slot.store(nullptr, std::memory_order_release);
}

}  // namespace treefold::runtime
