#include "runtime/comm/directory.hpp"

#include <deque>
#include <map>

#include "runtime/loader/redirection.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

constinit int entry_key = MPI_KEYVAL_INVALID;

struct Directory {
  MpiMutex mutex;
  std::deque<Communicator> entries;
  std::vector<Communicator*> unused;
  // An entry that is still here when its handle is entered again has missed its communicator's end.
  std::map<MPI_Comm, Communicator*> by_handle;
  // It has no attribute, since a program may reduce on it while MPI_Finalize deletes its attributes.
  Communicator self{.is_sure_to_hear_of_free = true};
};

Communicator& new_entry(bool is_sure_to_hear_of_free) {
  auto& directory = immortal<Directory>();
  const std::scoped_lock lock(directory.mutex);
  if (directory.unused.empty()) directory.unused.push_back(&directory.entries.emplace_back());
  Communicator& entry = *directory.unused.back();
  directory.unused.pop_back();
  entry.is_sure_to_hear_of_free = is_sure_to_hear_of_free;
  return entry;
}

void take_handle_from(Communicator& entry) {
  auto& directory = immortal<Directory>();
  const std::scoped_lock lock(directory.mutex);
  directory.by_handle.erase(entry.comm.exchange(MPI_COMM_NULL));
}

void retire(Communicator& entry) {
  take_handle_from(entry);
  entry.state = Unagreed{};
  entry.session = nullptr;
  auto& directory = immortal<Directory>();
  const std::scoped_lock lock(directory.mutex);
  directory.unused.push_back(&entry);
}

void give_handle(Communicator& entry, MPI_Comm comm) {
  auto& directory = immortal<Directory>();
  std::unique_lock lock(directory.mutex);
  if (const auto stale = directory.by_handle.find(comm); stale != directory.by_handle.end()) {
    Communicator& former = *stale->second;
    lock.unlock();
    retire(former);
    lock.lock();
  }
  if (!entry.is_sure_to_hear_of_free) directory.by_handle[comm] = &entry;
  entry.comm.store(comm, std::memory_order_release);
}

Communicator* attribute_of(MPI_Comm comm) {
  Communicator* entry = nullptr;
  int found = 0;
  return PMPI_Comm_get_attr(comm, entry_key, &entry, &found) == MPI_SUCCESS && found != 0 ? entry : nullptr;
}

// A communicator is duplicated at the same point of its calls on every rank, so they all inherit its process
// set or none does.
Unagreed state_for_duplicate_of(const Communicator* parent) {
  if (parent == nullptr || std::holds_alternative<Forwarded>(parent->state)) return {};
  const auto* const unagreed = std::get_if<Unagreed>(&parent->state);
  return {.known = unagreed != nullptr ? unagreed->known : parent->session->process_set()};
}

// The program's copy callbacks may make a communicator's first call, before Treefold's callback on one rank
// and after it on another. So a duplicate inherits what was known when the duplication began.
class BeingDuplicated {
 public:
  explicit BeingDuplicated(MPI_Comm comm)
      : inheritance_(
            state_for_duplicate_of(comm != MPI_COMM_NULL && mpi_is_running() ? attribute_of(comm) : nullptr)),
        outer_(std::exchange(innermost, this)) {}
  BeingDuplicated(const BeingDuplicated&) = delete;
  BeingDuplicated& operator=(const BeingDuplicated&) = delete;
  ~BeingDuplicated() { innermost = outer_; }

  static Unagreed inheritance_from(const Communicator* parent) {
    return innermost != nullptr ? innermost->inheritance_ : state_for_duplicate_of(parent);
  }

 private:
  static inline constinit thread_local BeingDuplicated* innermost = nullptr;
  Unagreed inheritance_;
  BeingDuplicated* outer_;
};

int on_duplicate(MPI_Comm /*comm*/, int /*key*/, void* /*extra*/, void* value, void* copy, int* copied) try {
  Communicator& child = new_entry(true);
  child.state = BeingDuplicated::inheritance_from(static_cast<Communicator*>(value));
  *static_cast<Communicator**>(copy) = &child;
  *copied = 1;
  return MPI_SUCCESS;
} catch (...) {
  abort_job();
}

int on_free(MPI_Comm /*comm*/, int /*key*/, void* value, void* /*extra*/) try {
  retire(*static_cast<Communicator*>(value));
  return MPI_SUCCESS;
} catch (...) {
  abort_job();
}

// The program's delete callbacks may make collectives on a communicator that is being freed, before or after
// Treefold's attribute has gone. MPICH's list of attributes then holds freed memory, so these calls use a
// copy of the entry, which lasts as long as MPI_Comm_free does.
class BeingFreed {
 public:
  explicit BeingFreed(MPI_Comm comm) : comm_(comm), outer_(std::exchange(innermost, this)) {
    const bool may_have_entry = comm != MPI_COMM_NULL && comm != MPI_COMM_WORLD && mpi_is_running();
    Communicator* const entry = may_have_entry ? attribute_of(comm) : nullptr;
    if (entry == nullptr) return;
    if (!std::holds_alternative<Unagreed>(entry->state)) copy_.state = entry->state;
    // Jobs cannot disconnect while Treefold has a communicator of them.
    if (entry->session && !entry->session->joins_several_jobs()) copy_.session = entry->session;
    take_handle_from(*entry);
  }
  BeingFreed(const BeingFreed&) = delete;
  BeingFreed& operator=(const BeingFreed&) = delete;
  ~BeingFreed() { innermost = outer_; }

  static Communicator* entry_of(MPI_Comm comm) {
    BeingFreed* one = innermost;
    while (one != nullptr && one->comm_ != comm) one = one->outer_;
    return one != nullptr ? &one->copy_ : nullptr;
  }

 private:
  static inline constinit thread_local BeingFreed* innermost = nullptr;
  MPI_Comm comm_;
  BeingFreed* outer_;
  // A vote is a request, which under Intel MPI can outlast the communicator and harm the next.
  Communicator copy_{.state = Forwarded{Reason::BeingFreed}};
};

// Each function under its profiling name, and then under its plain one.
constinit std::array<loader::Redirection, 12> lifetime_calls{{{"PMPI_Comm_free"},
                                                              {"MPI_Comm_free"},
                                                              {"PMPI_Comm_disconnect"},
                                                              {"MPI_Comm_disconnect"},
                                                              {"PMPI_Comm_dup"},
                                                              {"MPI_Comm_dup"},
                                                              {"PMPI_Comm_dup_with_info"},
                                                              {"MPI_Comm_dup_with_info"},
                                                              {"PMPI_Comm_idup"},
                                                              {"MPI_Comm_idup"},
                                                              {"PMPI_Comm_idup_with_info"},
                                                              {"MPI_Comm_idup_with_info"}}};

template <std::size_t kFunction>
int free_communicator(MPI_Comm* comm) {
  const BeingFreed being_freed(comm != nullptr ? *comm : MPI_COMM_NULL);
  return reinterpret_cast<int (*)(MPI_Comm*)>(lifetime_calls[2 * kFunction].original)(comm);
}

template <std::size_t kFunction, class... Rest>
int duplicate_communicator(MPI_Comm comm, Rest... rest) {
  const BeingDuplicated being_duplicated(comm);
  return reinterpret_cast<int (*)(MPI_Comm, Rest...)>(lifetime_calls[2 * kFunction].original)(comm, rest...);
}

void redirect_lifetime_calls() {
  const std::array replacements{
      reinterpret_cast<void*>(free_communicator<0>),
      reinterpret_cast<void*>(free_communicator<1>),
      reinterpret_cast<void*>(duplicate_communicator<2, MPI_Comm*>),
      reinterpret_cast<void*>(duplicate_communicator<3, MPI_Info, MPI_Comm*>),
      reinterpret_cast<void*>(duplicate_communicator<4, MPI_Comm*, MPI_Request*>),
      reinterpret_cast<void*>(duplicate_communicator<5, MPI_Info, MPI_Comm*, MPI_Request*>)};
  for (std::size_t i = 0; i < lifetime_calls.size(); ++i) lifetime_calls[i].replacement = replacements[i / 2];
  redirect_in_mpi_library(lifetime_calls);
}

}  // namespace

bool is_attribute_of(const Communicator& entry, MPI_Comm comm) { return attribute_of(comm) == &entry; }

void open_directory() {
  static std::once_flag once;
  std::call_once(once, [] {
    prepare_process();
    check(PMPI_Comm_create_keyval(on_duplicate, on_free, &entry_key, nullptr));
    check(PMPI_Comm_set_attr(MPI_COMM_WORLD, entry_key, &new_entry(true)));
    if (platform::kRanksAreProcesses) redirect_lifetime_calls();
  });
}

Communicator& communicator_of(MPI_Comm comm) {
  if (Communicator* const recent = recall(comm)) return *recent;
  open_directory();
  open_report();
  if (Communicator* const copy = BeingFreed::entry_of(comm)) return *copy;
  Communicator* entry = comm == MPI_COMM_SELF ? &immortal<Directory>().self : attribute_of(comm);
  if (entry == nullptr)
    check(PMPI_Comm_set_attr(comm, entry_key, entry = &new_entry(comm == MPI_COMM_WORLD)));
  if (entry->comm != comm) give_handle(*entry, comm);
  Communicator* displaced = entry;
  for (auto& slot : recent_slots_of(comm)) {
    if ((displaced = slot.exchange(displaced)) == entry || displaced == nullptr) break;
  }
  return *entry;
}

void forget_recent_communicators() {
  for (RecentSlots& slots : recent_communicators) std::ranges::fill(slots, nullptr);
}

}  // namespace treefold::runtime
