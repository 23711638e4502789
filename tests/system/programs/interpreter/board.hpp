#pragma once

#include <atomic>
#include <cstdint>
#include <string>

// What the ranks tell each other and the driver without MPI. launch.py has the same layout.
namespace programs {

constexpr int kMostRanks = 200;
constexpr int kMostThreads = 4;

enum class State : std::uint32_t { Absent, AfterSibling, Meeting, Away, Local, Busy, Finalizing, Ended };

struct Position {
  std::atomic<std::uint32_t> line;
  std::atomic<State> state;
  std::atomic<std::uint32_t> ticks;
};

// How many ranks have passed each stage of a step for which some stay outside MPI.
struct Absence {
  std::atomic<std::uint32_t> arrived;
  std::atomic<std::uint32_t> left;
  std::atomic<std::uint32_t> returned;
};

// Maps FOLDER/board, and opens FOLDER/log.RANK.
void open_board(const std::string& folder, int rank);
// Notes how far the job has got, unless it has had a fault.
void note_programs_begun(std::uint32_t count);
Position& position_of(int thread);
Absence& absence_at(int line);

// The position of the calling thread, or none on a thread of MPI's or Treefold's own.
inline thread_local Position* own_position = nullptr;

// These name the line that the calling thread is at.
void log_fact(const std::string& kind, const std::string& text);
void log_fault(const std::string& kind, const std::string& text);
// For the driver to compare among the members and between runs. Zero stands for results that are exact.
void log_bits(std::uint64_t members, std::uint64_t bits);

}  // namespace programs
