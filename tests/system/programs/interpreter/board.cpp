#include "board.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

namespace programs {
namespace {

// An Absence for each line of the job follows it.
struct Board {
  std::atomic<std::uint32_t> faults;
  std::atomic<std::uint32_t> programs_begun;
  Position positions[kMostRanks][kMostThreads];
};

Board* board = nullptr;
int board_rank = 0;
int log_file = -1;

}  // namespace

void open_board(const std::string& folder, int rank) {
  const int file = open((folder + "/board").c_str(), O_RDWR);
  void* const memory = mmap(nullptr, lseek(file, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  log_file = open((folder + "/log." + std::to_string(rank)).c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600);
  if (memory == MAP_FAILED || log_file < 0) throw std::runtime_error("cannot use the folder " + folder);
  close(file);
  board = static_cast<Board*>(memory);
  board_rank = rank;
  log_fact("pid", std::to_string(getpid()));
}

void note_programs_begun(std::uint32_t count) {
  std::uint32_t before = count - 1;
  if (board->faults == 0) board->programs_begun.compare_exchange_strong(before, count);
}

Position& position_of(int thread) { return board->positions[board_rank][thread]; }

Absence& absence_at(int line) { return reinterpret_cast<Absence*>(board + 1)[line]; }

void log_fact(const std::string& kind, const std::string& text) {
  const std::uint32_t line = own_position != nullptr ? own_position->line.load() : 0;
  const std::string record = kind + " " + std::to_string(line) + " " + text + "\n";
  if (write(log_file, record.data(), record.size()) < 0) {
    std::perror("interpreter: cannot write the log");
    std::abort();
  }
}

void log_fault(const std::string& kind, const std::string& text) {
  static std::atomic_flag logged;
  if (logged.test_and_set()) return;
  log_fact("fault", kind + " " + text);
  ++board->faults;
}

void log_bits(std::uint64_t members, std::uint64_t bits) {
  if (bits != 0) log_fact("bits", std::to_string(members) + " " + std::to_string(bits));
}

}  // namespace programs
