#pragma once

#include <unordered_map>

#include "planner/formats/lines.hpp"
#include "planner/inputs/notes.hpp"

namespace treefold::inputs {

struct Switch {
  std::string name;
  std::vector<std::size_t> hosts;
  std::vector<std::size_t> switches;  // below it
  std::size_t level = 0;              // of switches below it, at most
};

// Hosts and switches may each hang on several switches.
struct SwitchNetwork {
  std::vector<std::string> hosts;
  std::vector<Switch> switches;
  Notes notes;
};

// Where a file says something.
struct FilePlace {
  std::string source;
  std::size_t line = 0;

  [[noreturn]] void fail(std::string_view cause) const;
};

// Makes a network of what any of Slurm's files says. Lists are as in "n[01-16]". Throws InputError.
class SwitchNetworkBuilder {
 public:
  void add_switch(const FilePlace& place, std::string_view name, std::string_view hosts,
                  std::string_view switches);
  void add_block(const FilePlace& place, std::string_view name, std::string_view hosts);
  // Blocks that lie together, by name, or by Slurm's BlockSizes.
  void add_aggregate(const FilePlace& place, std::string_view blocks);
  void set_block_sizes(const FilePlace& place, std::string_view sizes);
  void note(const std::string& text);

  [[nodiscard]] bool has_hosts() const { return !network_.hosts.empty(); }
  SwitchNetwork finish();

 private:
  struct Entry {
    FilePlace place;
    std::vector<std::string> below;
    enum class State : std::uint8_t { New, Open, Levelled } state = State::New;
  };

  std::vector<std::string> names_in(const FilePlace& place, std::string_view list);
  [[nodiscard]] std::vector<std::size_t> numbers_below(const Entry& entry, std::string_view key) const;
  void join_switches();
  void join_blocks();
  std::size_t find_level(std::size_t number, std::size_t depth);

  SwitchNetwork network_;
  std::vector<Entry> entries_;  // by switch
  std::vector<Entry> aggregates_;
  std::vector<std::size_t> blocks_joined_;  // at each level above the blocks
  std::unordered_map<std::string, std::size_t> switch_numbers_;
  std::unordered_map<std::string, std::size_t> host_numbers_;
  std::size_t cables_ = 0;
  bool has_blocks_ = false;
};

}  // namespace treefold::inputs
