// random_program SEED STEPS PREFIX: writes each rank's transcript to PREFIX.RANK.
#include <array>
#include <fstream>
#include <thread>

#include "tests/runtime/pmpi/differential/script.hpp"

namespace treefold::test {
namespace {

int copies_of_attribute = 0;

class Program {
 public:
  Program(MPI_Comm base, std::uint64_t seed, bool threads) : dice_(seed), threads_(threads), comms_{base} {
    MPI_Comm_rank(base, &rank_);
  }

  // Every rank draws alike, whichever communicators it is in.
  Transcript run(int steps) {
    for (int step = 0; step < steps; ++step) {
      const int choice = dice_.below(20);
      MPI_Comm comm = comms_[dice_.below(static_cast<int>(comms_.size()))];
      const Dice dice(dice_.seed());
      if (choice < 11) random_reduction(comm, dice, transcript_);
      if (choice == 11) err(comm, dice);
      if (choice == 12 || choice == 13) create(comm, dice);
      if (choice == 14) create_around_reduction(dice);
      if (choice == 15) free_one();
      if (choice == 16 || choice == 17) reduce_amid_messages(comm, dice);
      if (choice == 18) reduce_amid_collective(comm, dice);
      if (choice == 19 && threads_) run_threads();
    }
    while (comms_.size() > 1) free_one();
    return transcript_;
  }

 private:
  void err(MPI_Comm comm, Dice dice) {
    if (dice.one_in(2) || rank_ == dice.below(2)) random_error(comm, dice, transcript_);
  }

  void create(MPI_Comm parent, Dice dice) {
    MPI_Comm& comm = comms_.emplace_back();
    if (dice.one_in(2)) {
      MPI_Comm_dup(parent, &comm);
    } else {
      const int colours = 1 + dice.below(2);
      MPI_Comm_split(parent, rank_ % colours, dice.one_in(2) ? rank_ : -rank_, &comm);
    }
  }

  // Ranks may order collectives on different communicators as they like.
  void create_around_reduction(Dice dice) {
    create(comms_[0], Dice(dice.seed()));
    MPI_Comm fresh = comms_.back();
    MPI_Comm late = MPI_COMM_NULL;
    MPI_Request request = MPI_REQUEST_NULL;
    const bool starts_early = rank_ % 2 == dice.below(2);
    if (starts_early) MPI_Comm_idup(comms_[0], &late, &request);
    random_reduction(fresh, dice, transcript_);
    if (!starts_early) MPI_Comm_idup(comms_[0], &late, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Comm_set_errhandler(late, MPI_ERRORS_RETURN);
    comms_.push_back(late);
  }

  void free_one() {
    if (comms_.size() == 1) return;
    const auto comm = comms_.begin() + 1 + dice_.below(static_cast<int>(comms_.size()) - 1);
    MPI_Comm_free(&*comm);
    comms_.erase(comm);
  }

  // A wildcard receive is open on the communicator, and a synchronous send may hold up a rank's arrival.
  void reduce_amid_messages(MPI_Comm comm, Dice dice) {
    int rank = 0;
    int ranks = 0;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    const int length = dice.one_in(2) ? 1 : 100000;
    const std::vector<int> out(length, rank);
    std::vector<int> in(length, -1);
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(in.data(), length, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, comm, &request);
    const bool sends_first = rank % 2 == dice.below(2);
    if (sends_first) MPI_Ssend(out.data(), length, MPI_INT, (rank + 1) % ranks, 7, comm);
    random_reduction(comm, dice, transcript_);
    if (!sends_first) MPI_Ssend(out.data(), length, MPI_INT, (rank + 1) % ranks, 8, comm);
    MPI_Status status;
    MPI_Wait(&request, &status);
    transcript_.push_back("message " + std::to_string(in.back()) + " with tag " +
                          std::to_string(status.MPI_TAG));
  }

  void reduce_amid_collective(MPI_Comm comm, Dice dice) {
    int sum = rank_ + 1;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, &sum, 1, MPI_INT, MPI_SUM, comm, &request);
    random_reduction(comm, dice, transcript_);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    transcript_.push_back("non-blocking sum " + std::to_string(sum));
  }

  void run_threads() {
    std::array<MPI_Comm, 2> bases{};
    std::array<Transcript, 2> transcripts;
    std::vector<std::thread> threads;
    for (MPI_Comm& base : bases) MPI_Comm_split(comms_[0], 0, rank_, &base);
    for (std::size_t i = 0; i < bases.size(); ++i) {
      threads.emplace_back([&, i, dice = Dice(dice_.seed())]() mutable {
        for (int call = 0; call < 3; ++call) random_reduction(bases[i], Dice(dice.seed()), transcripts[i]);
      });
    }
    for (std::thread& thread : threads) thread.join();
    for (MPI_Comm& base : bases) MPI_Comm_free(&base);
    for (const Transcript& lines : transcripts)
      transcript_.insert(transcript_.end(), lines.begin(), lines.end());
  }

  Dice dice_;
  bool threads_;
  std::vector<MPI_Comm> comms_;
  int rank_ = 0;
  Transcript transcript_;
};

// The program would notice a copy of its communicator that it did not make.
void count_copies_of(MPI_Comm comm) {
  int key = MPI_KEYVAL_INVALID;
  const auto on_copy = [](MPI_Comm, int, void*, void*, void*, int* keep) {
    ++copies_of_attribute;
    *keep = 1;
    return int{MPI_SUCCESS};
  };
  MPI_Comm_create_keyval(on_copy, MPI_COMM_NULL_DELETE_FN, &key, nullptr);
  MPI_Comm_set_attr(comm, key, nullptr);
  MPI_Comm_free_keyval(&key);
}

}  // namespace
}  // namespace treefold::test

int main(int argc, char** argv) {
  using namespace treefold::test;
  if (argc != 4) return 2;
  const std::uint64_t seed = std::strtoull(argv[1], nullptr, 10);
  const bool threads = seed % 2 == 0;
  int level = 0;
  int rank = 0;
  MPI_Init_thread(nullptr, nullptr, threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  count_copies_of(MPI_COMM_WORLD);
  create_handles();
  std::ofstream file(argv[3] + ("." + std::to_string(rank)));
  for (const std::string& line : Program(MPI_COMM_WORLD, seed, threads).run(std::atoi(argv[2])))
    file << line << '\n';
  file << "copies of an attribute: " << copies_of_attribute << '\n';
  free_handles();
  MPI_Finalize();
}
